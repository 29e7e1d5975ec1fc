export { azureClient, type CloudServer, startAzure, startS3 } from "./cloud.js";
export { canStartS3 } from "./install.js";
export { randomFaults, startProxy } from "./proxy.js";
export { type RehydrationProxy, startRehydrationProxy } from "./rehydration.js";
export { type Answer, bodyOf, type Interceptor, type TestServer } from "./server.js";
export { type StaticOptions, startStaticServer } from "./static.js";
