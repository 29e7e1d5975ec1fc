// An application that uses all that the reader exports, and nothing else.
import * as reader from "@tuckbox/reader";

Object.assign(globalThis, { reader });
