import {
  decodeIdentityFile,
  decodeKeyFile,
  decodePasswordFile,
  decodeRecipientsFile,
  decodeTextFile,
  generateIdentity,
  generateKey,
} from "@tuckbox/crypto";
import { pathToBytes } from "@tuckbox/format";
import { describe, expect, test } from "vitest";

const key = generateKey();
const hex = Buffer.from(key).toString("hex");
const { identity, recipient } = await generateIdentity();

const encodings = {
  "UTF-8": (text) => Buffer.from(text),
  "UTF-16LE": (text) => Buffer.from(text, "utf16le"),
  "UTF-16BE": (text) => Buffer.from(text, "utf16le").swap16(),
};

describe.each(
  Object.keys(encodings).flatMap((name) => [
    [name, "with"],
    [name, "without"],
  ]),
)("%s %s a byte order mark", (name, mark) => {
  const save = (text, end) => encodings[name]((mark === "with" ? "\ufeff" : "") + text.replaceAll("\n", end));

  test.each(["\n", "\r\n", "\r"])("is read with the line end %j", (end) => {
    for (const last of ["", "\n", "\n\n", "\n  \n"]) {
      expect(decodeKeyFile(save(hex + last, end))).toEqual(key);
      expect(decodePasswordFile(save(` pä ss 🔑 ${last}`, end))).toBe(" pä ss 🔑 ");
      expect(decodeIdentityFile(save(`# public key: ${recipient}\n${identity}${last}`, end))).toEqual([identity]);
      expect(decodeRecipientsFile(save(`# a\n${recipient} \n\n${recipient}${last}`, end))).toEqual([
        recipient,
        recipient,
      ]);
    }
    expect(decodeTextFile(save("документы\n写真一\n", end))).toBe("документы\n写真一\n");
  });
});

test("a raw key is taken as it is, whatever it starts or ends with", () => {
  for (const start of [[0xff, 0xfe], [0xef, 0xbb, 0xbf], [0x20]]) {
    const raw = Uint8Array.from([...start, ...key.subarray(start.length, 30), 0x0d, 0x0a]);
    for (const end of ["", "\n", "\r\n"]) expect(decodeKeyFile(Buffer.concat([raw, Buffer.from(end)]))).toEqual(raw);
  }
});

test("a list keeps bytes that are not UTF-8, and its NULs", () => {
  for (const list of ["caf\xe9\nb\n", "src/a.c\0src/b.c\0"]) {
    const bytes = Buffer.from(list, "latin1");
    expect(Buffer.from(pathToBytes(decodeTextFile(bytes)))).toEqual(bytes);
  }
});

test.each([
  [decodeKeyFile, "", /0 bytes/],
  [decodeKeyFile, `${hex.slice(32)}\n`, /holds 32/],
  [decodeKeyFile, `${identity}\n`, /age identity/],
  [decodePasswordFile, "\r\n", /empty/],
  [decodePasswordFile, `# created\n${identity}\n`, /one line/],
  [decodePasswordFile, Buffer.from("caf\xe9\n", "latin1"), /UTF-8/],
  [decodePasswordFile, Buffer.from("пароль", "utf16le"), /UTF-8/],
  [decodePasswordFile, Buffer.from([0xff, 0xfe, 0x61]), /UTF-16/],
  [decodePasswordFile, "password\0\n", /control characters/],
  [decodeIdentityFile, `#\n${recipient}`, /line 2 .* public age recipient/],
  [decodeIdentityFile, "age-encryption.org/v1\n-> scrypt", /encrypted/],
  [decodeIdentityFile, "# nothing\n", /no key/],
  [decodeRecipientsFile, identity, /line 1 .* secret age identity/],
])("a file that could be misread is refused (%#)", (decode, content, message) => {
  const attempt = () => decode(Buffer.from(content));
  expect(attempt).toThrow(expect.objectContaining({ code: "ERR_USAGE", message: expect.stringMatching(message) }));
  expect(attempt).not.toThrow(identity.slice(20, 30));
});
