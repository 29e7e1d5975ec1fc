export { chromiumMissing, launchChromium } from "./chromium.js";
