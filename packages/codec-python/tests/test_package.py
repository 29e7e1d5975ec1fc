import re
import subprocess
import sys
import zipfile
from pathlib import Path

from flit_core import buildapi

PACKAGE = Path(__file__).parent.parent


def test_the_readme_examples_run_on_the_built_wheel(tmp_path, monkeypatch):
    monkeypatch.chdir(PACKAGE)
    with zipfile.ZipFile(tmp_path / buildapi.build_wheel(str(tmp_path))) as wheel:
        wheel.extractall(tmp_path)
    assert (tmp_path / "tuckbox/py.typed").exists()
    examples = re.findall(r"```python\n(.*?)```", (PACKAGE / "README.md").read_text(), re.DOTALL)
    script = "\n".join([*examples, "print(tuckbox.__file__)"])
    printed = subprocess.check_output([sys.executable, "-W", "error", "-c", script], cwd=tmp_path, text=True)
    assert Path(printed.strip()).samefile(tmp_path / "tuckbox/__init__.py")
    assert (tmp_path / "copy.tuck").exists()
