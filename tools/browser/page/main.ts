import * as reader from "@tuckbox/reader";
import * as writer from "@tuckbox/writer";
import { readVector, writeVector } from "./vectors.js";

const violations: string[] = [];
document.addEventListener("securitypolicyviolation", (event) => {
  violations.push(`${event.effectiveDirective} ${event.blockedURI}`);
});

Object.assign(globalThis, { reader, writer, readVector, writeVector, violations });
