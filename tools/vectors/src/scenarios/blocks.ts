import { type Catalog, commitSample, type Options } from "../catalog.js";
import { CODECS, compress } from "../codecs.js";
import { EMPTY, encode } from "../encoding.js";
import type { Edit, FrameChange } from "../log.js";
import { hex, unhex } from "../manifest.js";
import { addZero, file, flip, noise, PLAIN, prose, topPage } from "../samples.js";
import { enumValue } from "../spec.js";

const ZSTD = { codec: "zstd" };

/** FORMAT.md §6. The sample file is one block of 300 bytes. */
export function blocks(c: Catalog): void {
  const data = (id: string, rule: string, description: string, change: FrameChange, options?: Options): void =>
    c.invalidCommit(id, rule, description, { data: change }, options);
  const everywhere = (id: string, rule: string, description: string, frame: FrameChange, options?: Options): void => {
    data(`data-${id}`, rule, `A data block ${description}.`, frame, options);
    c.invalidCommit(`page-${id}`, rule, `A page ${description}.`, { page: topPage("entries", { frame }) }, options);
    c.invalidCommit(`commit-${id}`, rule, `The commit's block ${description}.`, { frame }, options);
  };

  c.invalid(
    "codec-200",
    "B1",
    "An unencrypted data frame has codec 200.",
    (d) => {
      commitSample(d, { data: { body: (body) => body.subarray(0, 100), frameHeader: { codec: 200 } } });
    },
    PLAIN,
  );
  everywhere("codec-255", "B1", "has codec 255", { body: (body) => body.subarray(1), frameHeader: { codec: 255 } });

  everywhere("43-bytes", "B2", "is sealed and 43 bytes long", { blockLength: 43 });
  data("data-15-bytes", "B2", "An unencrypted block is 15 bytes long.", { blockLength: 15 }, PLAIN);
  data("data-0-bytes", "B2", "A data frame has no payload.", { blockLength: 0 });

  everywhere("tag", "B3", "has a wrong tag, under right hashes and MACs", { block: flip(-1) });
  data(
    "data-tag-chacha20",
    "B3",
    "A ChaCha20-Poly1305 tag is wrong.",
    { block: flip(-16) },
    { cipher: "chacha20-poly1305" },
  );
  data("data-other-archive", "B3", "A block was sealed with another archive id.", { ad: flip(0) });
  data("data-no-ad", "B3", "A block was sealed without associated data.", { ad: () => EMPTY });
  c.invalid("data-ciphertext", "B3", "Ciphertext is altered under right hashes, and the file has no `sha256`.", (d) => {
    d.place(file("a"), [d.store(prose(100))]);
    d.commit({ data: { block: flip(40) } });
  });

  c.invalidCommit("page-length-0", "B4", "A page's block has no content.", {
    page: topPage("entries", { frame: { content: () => EMPTY } }),
  });
  data("stored-length-0", "B4", "A zstd block has an empty body.", { ...ZSTD, body: () => EMPTY });
  data("body-past-end", "B4", "The body lacks its last byte.", {
    body: (body) => body.subarray(0, -1),
    blockHeader: { storedLength: 300 },
  });
  data("body-past-end-zstd", "B4", "A zstd body is said to be longer than the block.", {
    ...ZSTD,
    blockHeader: { storedLength: 299 },
  });

  data("stored-length-more", "B5", "Codec `none`, and a body one byte longer than `length`.", { body: addZero });
  data("stored-length-less", "B5", "Codec `none`, and a body one byte shorter than `length`.", {
    body: (body) => body.subarray(1),
  });
  c.invalid("zstd-longer", "B5", "A sound zstd body is longer than its content.", (d) => {
    d.add(file("a", noise(100)));
    d.commit({ data: ZSTD });
  });
  for (const saved of [0, 1]) {
    const add = saved === 0 ? c.invalid : c.valid;
    add.call(
      c,
      `zstd-saves-${saved}`,
      "B5",
      `A sound zstd body is ${saved ? "one byte shorter than" : "as long as"} its content.`,
      (d) => {
        const content = Buffer.alloc(10 + saved, "a");
        d.add(file("a", content));
        // A single-segment frame with one run-length block: always 10 bytes.
        const run = encode("u32", (content.length << 3) | 0b011).subarray(0, 3);
        d.commit({
          data: {
            ...ZSTD,
            body: () => Buffer.concat([unhex("28b52ffd20"), Buffer.of(content.length), run, Buffer.from("a")]),
          },
        });
      },
    );
  }

  c.valid("padding-any-length", "B6", "Padding of 1, 1,000 and 77 bytes.", (d) => {
    const padded = (length: number): FrameChange => ({ padding: Buffer.alloc(length) });
    commitSample(d, { data: padded(1), page: topPage("entries", { frame: padded(1000) }), frame: padded(77) });
  });
  c.valid("padding-zstd", "B6", "Padmé padding behind zstd bodies.", (d) => void d.add(file("a", prose(9000))), {
    ...ZSTD,
    pad: true,
  });
  everywhere("padding-not-zero", "B6", "has a 1 as its last byte of padding", { padding: flip(-1)(Buffer.alloc(20)) });
  data("padding-first-byte", "B6", "The first byte of padding is 128.", { padding: Buffer.of(128, 0, 0) }, PLAIN);

  everywhere("position-1", "B7", "has position 1 in place of 0", { blockHeader: { position: 1 } });
  data("data-position-high-bits", "B7", "A data block's position is 2^63.", { blockHeader: { position: 2n ** 63n } });
  data("data-longer-than-table", "B7", "A data block holds one byte more than the table says.", { content: addZero });
  data("data-shorter-than-table", "B7", "A data block holds one byte less than the table says.", {
    content: (bytes) => bytes.subarray(0, -1),
  });
  c.invalid(
    "blocks-swapped",
    "B7",
    "The block table names two sound frames in each other's place.",
    (d) => {
      d.place(file("a"), [d.store(prose(128))]);
      d.flush();
      [d.blocks[0].value, d.blocks[1].value] = [d.blocks[1].value, d.blocks[0].value];
    },
    { blockSize: 64 },
  );

  codecs(c);
}

function codecs(c: Catalog): void {
  for (const codec of CODECS) {
    c.valid(
      `codec-${codec}`,
      "B8",
      `Data, pages and commit in ${codec}; a block that does not shrink has codec \`none\`.`,
      (d) => {
        d.add(file("1-noise", noise(4096)));
        d.add(file("2-text", prose(10_000)));
        for (const name of "3456") d.add(file(name, "the same few words"));
        d.commit({ message: hex(prose(400)) });
      },
      { codec },
    );
    c.valid(
      `codec-${codec}-large-block`,
      "B8",
      `One ${codec} block of 256 KiB, unencrypted.`,
      (d) => {
        d.add(file("a", Buffer.alloc(1 << 18, prose(3001))));
      },
      { ...PLAIN, codec, blockSize: 1 << 18, chunkSize: 1 << 18 },
    );

    const broken = (id: string, description: string, body: Edit): void =>
      c.invalid(`${codec}-${id}`, "B8", `A ${codec} body ${description}.`, (d) => {
        d.place(file("a"), [d.store(prose(2000))]);
        d.commit({ data: { codec, body } });
      });
    broken("decodes-short", "decodes to one byte too few", () => compress(codec, prose(1999)));
    broken("decodes-long", "decodes to one byte too many", () => compress(codec, prose(2001)));
    broken("cut-short", "lacks its second half", (body) => body.subarray(0, body.length >> 1));
    broken("garbage", "is nothing but ff bytes", () => Buffer.alloc(40, 255));
    if (codec === "zstd") {
      broken("unsized-short", "with no content size decodes to one byte too few", () => unsized(prose(1999), 11));
      broken("unsized-long", "with no content size decodes to one byte too many", () => unsized(prose(2001), 11));
      broken("bomb", "with no content size decodes to 50 MiB", () => zstdRuns(400));
    }
  }
  for (const windowLog of [10, 26]) {
    c.valid(
      `zstd-window-${windowLog}`,
      "B8",
      `A zstd frame with no content size and a window of 2^${windowLog} bytes.`,
      (d) => {
        commitSample(d, { data: { ...ZSTD, body: () => unsized(prose(300), windowLog) } });
      },
    );
  }
  c.invalidCommit("page-zstd-garbage", "B8", "A page's zstd body is not a zstd frame.", {
    page: topPage("entries", { frame: { ...ZSTD, body: () => noise(10) } }),
  });
  c.valid(
    "codecs-mixed",
    "B8",
    "One file whose blocks have every codec in turn.",
    (d) => {
      for (const codec of ["none", ...CODECS]) {
        d.store(prose(1000, codec));
        d.flush({ codec });
      }
      d.place(file("a"), [{ source: 1, offset: 0, length: d.contentLength }]);
      d.commit({
        fields: { settings: { blockSize: 1000, codec: enumValue("codec", "zstd"), level: 3, padding: 0, parity: 0 } },
      });
    },
    { cipher: "chacha20-poly1305" },
  );
}

function zstdHeader(windowLog: number): Buffer {
  return Buffer.concat([unhex("28b52ffd00"), Buffer.of((windowLog - 10) << 3)]);
}

/** Swaps the 7-byte header that zstd gives content of 256 to 65,791 bytes for one with a window and no size. */
function unsized(content: Buffer, windowLog: number): Buffer {
  return Buffer.concat([zstdHeader(windowLog), compress("zstd", content).subarray(7)]);
}

/** A frame of run-length blocks of 128 KiB each (RFC 8878 §3.1.1.2). */
function zstdRuns(count: number): Buffer {
  return Buffer.concat([zstdHeader(17), unhex(`${"02001061".repeat(count - 1)}03001061`)]);
}
