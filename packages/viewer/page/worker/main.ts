import { type FromWorker, failureOf, type ToWorker } from "./messages.js";
import { Session } from "./session.js";

const post = (message: FromWorker): void => postMessage(message);
const session = new Session((notice) => post({ notice }));

addEventListener("message", async ({ data, ports }: MessageEvent<ToWorker>) => {
  if ("stream" in data) return session.stream(data.stream, ports[0]);
  const { id, method, values } = data;
  try {
    post({ id, result: await Reflect.apply(session[method as keyof Session], session, values) });
  } catch (error) {
    post({ id, failure: failureOf(error) });
  }
});
