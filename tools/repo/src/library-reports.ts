import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onDemand } from "./on-demand.js";
import { publicEntries, published, root, scope } from "./workspace.js";

/** The part of API Extractor that is used here. It is installed too late to lend its own types. */
interface ApiExtractor {
  ExtractorConfig: { prepare(options: object): unknown };
  CompilerState: { create(config: unknown, options: object): unknown };
  Extractor: { invoke(config: unknown, options: object): { errorCount: number } };
}

interface Entry {
  specifier: string;
  directory: string;
  declarations: string;
}

function settings({ directory, declarations }: Entry, name: string, scratch: string): object {
  const compilerOptions = { target: "esnext", module: "nodenext", types: ["node"], strict: true, skipLibCheck: true };
  return {
    packageJsonFullPath: join(directory, "package.json"),
    configObject: {
      projectFolder: directory,
      mainEntryPointFilePath: declarations,
      compiler: { overrideTsconfig: { compilerOptions, files: [declarations] } },
      // Types that have no public name, such as the parts that options are made of, are promised by their shape.
      apiReport: {
        enabled: true,
        includeForgottenExports: true,
        reportFileName: name,
        reportFolder: scratch,
        reportTempFolder: join(scratch, "new"),
      },
      newlineKind: "lf",
      messages: {
        extractorMessageReporting: { "ae-forgotten-export": { logLevel: "none", addToApiReportFile: false } },
      },
    },
  };
}

/** Leaves the declarations, without remarks on release tags and on missing comments. */
function tidy(report: string): string {
  const code = /```ts\n(.*)```/s.exec(report)?.[1] ?? "";
  return code.replace(/^ *\/\/ (@public.*|\(undocumented\)|\(No @packageDocumentation.*)?\n/gm, "").trim();
}

/** The declarations behind each public import of each published package, by the name of their report. */
export function libraryReports(): Map<string, string> {
  const { CompilerState, Extractor, ExtractorConfig }: ApiExtractor = createRequire(`${onDemand("checkers")}/`)(
    "@microsoft/api-extractor",
  );
  const entries = published().flatMap((each) =>
    publicEntries(each).map(([specifier, file]): Entry => {
      const directory = join(root, each.directory);
      return { specifier, directory, declarations: join(directory, file.replace(/\.js$/, ".d.ts")) };
    }),
  );
  const reports = new Map<string, string>();
  const scratch = mkdtempSync(join(tmpdir(), "tuckbox-api-"));
  try {
    const compilerState = CompilerState.create(ExtractorConfig.prepare(settings(entries[0], "all", scratch)), {
      additionalEntryPoints: entries.map(({ declarations }) => declarations),
    });
    for (const entry of entries) {
      const name = entry.specifier.slice(scope.length).replaceAll("/", "-");
      const config = ExtractorConfig.prepare(settings(entry, name, scratch));
      const messages: string[] = [];
      const messageCallback = (message: { text: string; handled: boolean }): void => {
        message.handled = true;
        messages.push(message.text);
      };
      const { errorCount } = Extractor.invoke(config, { localBuild: true, compilerState, messageCallback });
      if (errorCount > 0) throw new Error(`${entry.specifier}: ${messages.join("\n")}`);
      const code = tidy(readFileSync(join(scratch, `${name}.api.md`), "utf8"));
      reports.set(`${name}.md`, `# ${entry.specifier}\n\n\`\`\`ts\n${code}\n\`\`\`\n`);
    }
  } finally {
    rmSync(scratch, { recursive: true });
  }
  return reports;
}

/** What a report uses that is internal: a type from an `/internal` import, or a class that none of `all` exports. */
export function leaks(report: string, all: string[]): string[] {
  const names = (pattern: RegExp): string[] => [...report.matchAll(pattern)].map(([, name]) => name);
  const isPublic = (name: string): boolean => all.some((other) => other.includes(`export class ${name} `));
  return [
    ...names(/^import (?:type )?\{ (\w+).*'@tuckbox\/[\w-]+\/internal/gm),
    ...names(/^(?:abstract )?class (\w+)/gm).filter((name) => !isPublic(name)),
  ];
}
