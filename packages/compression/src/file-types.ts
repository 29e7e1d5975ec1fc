/** Formats whose content is compressed or encrypted throughout, as the offset and the bytes of their signature. */
const signatures: [offset: number, bytes: string][] = [
  [0, "\x1f\x8b\x08"], // gzip
  [0, "\x28\xb5\x2f\xfd"], // Zstandard
  [0, "\xfd7zXZ\0"],
  [4, "1AY&SY"], // bzip2
  [0, "LZIP\x01"],
  [0, "7z\xbc\xaf\x27\x1c"],
  [0, "Rar!\x1a\x07"],
  [0, "\x89PNG\r\n\x1a\n"],
  [0, "\xff\xd8\xff"], // JPEG
  [0, "\0\0\0\x0cJXL "],
  [0, "GIF87a"],
  [0, "GIF89a"],
  [8, "WEBPVP8"],
  [4, "ftypisom"],
  [4, "ftypmp4"],
  [4, "ftypM4"],
  [4, "ftypavif"],
  [4, "ftypheic"],
  [0, "\x1a\x45\xdf\xa3"], // Matroska and WebM
  [0, "OggS\0"],
  [0, "fLaC\0"],
  [0, "wOFF\0"],
  [0, "wOF2"],
  [0, "age-encryption.org/v1\n"],
];

const extensions = /* @__PURE__ */ new Set(
  `7z aac age apk avif br bz2 deb docx epub flac gif gpg gz heic jar jpeg jpg jxl lz lzma m4a m4v mkv mov mp3 mp4 odp
  ods odt oga ogg ogv opus png pptx rar rpm tbz2 tgz tuck txz webm webp whl woff woff2 xlsx xz zip zst`.split(/\s+/),
);

const mimeTypes =
  /^(?:image\/(?:jpeg|png|gif|webp|avif|hei[cf]|jxl)|video\/(?:mp4|mpeg|webm|ogg|quicktime|x-matroska)|audio\/(?:mpeg|mp4|aac|ogg|opus|flac|webm)|font\/woff2?|application\/(?:(?:x-)?(?:gzip|zstd|xz|bzip2|7z-compressed|rar-compressed)|(?:[\w.-]+\+)?zip|vnd\.rar|java-archive|vnd\.openxmlformats-[\w.-]+))\s*(?:;|$)/i;

function hasAt(start: Uint8Array, offset: number, bytes: string): boolean {
  for (let i = 0; i < bytes.length; i++) if (start[offset + i] !== bytes.charCodeAt(i)) return false;
  return true;
}

function isPlainText(start: Uint8Array): boolean {
  const sample = start.subarray(0, 128);
  return sample.length >= 16 && sample.every((byte) => byte < 0x7f && (byte >= 0x20 || (byte >= 9 && byte <= 13)));
}

export function hasCompressedName(path: string): boolean {
  const dot = path.lastIndexOf(".");
  return dot > 0 && path.length - dot > 2 && extensions.has(path.slice(dot + 1).toLowerCase());
}

/**
 * Tells from a file's first bytes (128 are enough), its name and its MIME type that compressing it would be wasted.
 * Content that is plainly text outweighs a name or a type.
 */
export function looksCompressed(start: Uint8Array, path?: string, mimeType?: string): boolean {
  for (const [offset, bytes] of signatures) if (hasAt(start, offset, bytes)) return true;
  // A zip file whose first member is deflated.
  if (hasAt(start, 0, "PK\x03\x04") && start[8] === 8) return true;
  const named = path !== undefined && hasCompressedName(path);
  return (named || (mimeType !== undefined && mimeTypes.test(mimeType))) && !isPlainText(start);
}
