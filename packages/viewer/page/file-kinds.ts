/** The only types that content from an archive is ever given. All but SVG are inert, and SVG gets no URL of ours. */
const types: Record<string, string> = {
  apng: "image/apng",
  avif: "image/avif",
  bmp: "image/bmp",
  gif: "image/gif",
  ico: "image/x-icon",
  jpeg: "image/jpeg",
  jpg: "image/jpeg",
  png: "image/png",
  svg: "image/svg+xml",
  webp: "image/webp",
  aac: "audio/aac",
  flac: "audio/flac",
  m4a: "audio/mp4",
  mp3: "audio/mpeg",
  oga: "audio/ogg",
  ogg: "audio/ogg",
  opus: "audio/ogg",
  wav: "audio/wav",
  weba: "audio/webm",
  m4v: "video/mp4",
  mkv: "video/x-matroska",
  mov: "video/quicktime",
  mp4: "video/mp4",
  ogv: "video/ogg",
  webm: "video/webm",
};

export type FileKind = "image" | "audio" | "video" | "file";

export function baseName(path: string): string {
  return path.slice(path.lastIndexOf("/") + 1);
}

/** The type to preview a file as: the one that it declares if that is on the list, or else its extension's. */
export function mediaType(path: string, declared = ""): string | undefined {
  const bare = declared.split(";")[0].trim().toLowerCase();
  if (Object.values(types).includes(bare)) return bare;
  const extension = /\.(\w+)$/.exec(path)?.[1].toLowerCase() ?? "";
  return Object.hasOwn(types, extension) ? types[extension] : undefined;
}

export function kindOf(type: string | undefined): FileKind {
  return (type?.split("/")[0] ?? "file") as FileKind;
}
