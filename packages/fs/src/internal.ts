// For the other @tuckbox packages, which are released together with this one. Not part of the public API.
export { select } from "./select.js";
