import { commandLine } from "./argv.js";
import { reportFailure } from "./failure.js";
import { exitCodes, finish, watchProcess } from "./lifetime.js";
import { isIncomplete } from "./messages.js";
import { runProgram } from "./program.js";
import { flush } from "./stdout.js";

/** Runs the command that the process was started with, and ends the process. */
export async function main(): Promise<never> {
  watchProcess(reportFailure);
  try {
    await runProgram(commandLine());
    await flush();
    return finish(isIncomplete() ? exitCodes.incomplete : exitCodes.done);
  } catch (error) {
    return finish(await reportFailure(error));
  }
}
