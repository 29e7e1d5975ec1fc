export { levels } from "./codec.js";
