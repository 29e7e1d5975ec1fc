import { canStartS3, installAzurite, installMoto } from "./install.js";

await Promise.all([installAzurite(), canStartS3() && installMoto()]);
