// Numbers and times, as they are shown.
const second = 1_000_000_000n;
/** The calendar repeats after 400 years, which lets times past the range of `Date` be shown too. */
const era = 146_097n * 86_400n;

export function formatSize(bytes: number): string {
  const units = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
  let [value, unit] = [bytes, 0];
  for (; Math.abs(value) >= 1023.95 && unit < units.length - 1; unit++) value /= 1024;
  return `${value.toFixed(unit === 0 ? 0 : 1)} ${units[unit]}`;
}

/** "1 entry", "1,200 entries". */
export function count(number: number, one: string, many = one === "entry" ? "entries" : `${one}s`): string {
  return `${String(number).replace(/\B(?=(\d{3})+$)/g, ",")} ${number === 1 ? one : many}`;
}

function two(number: number): string {
  return String(number).padStart(2, "0");
}

export function formatDuration(seconds: number): string {
  const whole = Math.round(seconds);
  const minutes = Math.floor(whole / 60);
  return `${minutes < 60 ? minutes : `${Math.floor(minutes / 60)}:${two(minutes % 60)}`}:${two(whole % 60)}`;
}

function split(timeNs: bigint): [seconds: bigint, nanoseconds: bigint] {
  const rest = ((timeNs % second) + second) % second;
  return [(timeNs - rest) / second, rest];
}

/** In UTC, with all nine digits of the fraction. */
export function isoTime(timeNs: bigint): string {
  const [seconds, nanoseconds] = split(timeNs);
  const text = new Date(Number(seconds % era) * 1000).toISOString();
  const year = Number(text.slice(0, 4)) + 400 * Number(seconds / era);
  const sign = year < 0 ? "-" : year > 9999 ? "+" : "";
  const digits = String(Math.abs(year)).padStart(sign ? 6 : 4, "0");
  return `${sign}${digits}${text.slice(4, 20)}${String(nanoseconds).padStart(9, "0")}Z`;
}

/** In local time, to the second, as `--at` reads it. */
export function formatTime(timeNs: bigint): string {
  const date = new Date(Number(split(timeNs)[0]) * 1000);
  if (Number.isNaN(date.getTime())) return isoTime(timeNs);
  const day = `${date.getFullYear()}-${two(date.getMonth() + 1)}-${two(date.getDate())}`;
  return `${day} ${two(date.getHours())}:${two(date.getMinutes())}:${two(date.getSeconds())}`;
}
