/** Tells whether a path matches, by itself or through a directory above it. */
export type Matcher = (path: string, isDirectory: boolean) => boolean;

/** Compiles lines in gitignore syntax. No lines give `undefined`. */
export async function compilePatterns(patterns: readonly string[] = []): Promise<Matcher | undefined> {
  if (patterns.length === 0) return undefined;
  const { default: ignore } = await import("ignore");
  // People write ./build for what gitignore calls /build.
  const lines = patterns.map((pattern) => pattern.replace(/^(!?)\.\//, "$1/"));
  const compile = (): ReturnType<typeof ignore> => ignore({ ignorecase: false, allowRelativePaths: true }).add(lines);
  let rules = compile();
  let asked = 0;
  return (path, isDirectory) => {
    // The library remembers every path that it is asked about.
    if (++asked % 50_000 === 0) rules = compile();
    return rules.ignores(isDirectory ? `${path}/` : path);
  };
}
