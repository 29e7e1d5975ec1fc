import { UsageError } from "@tuckbox/format";

// The messages here name the mistake and never quote the text, which may be a secret in the wrong place.

export function recipientError(text: unknown, where = "a recipient"): UsageError {
  const problem = /AGE-(SECRET-KEY|PLUGIN)-/i.test(String(text))
    ? "is a secret age identity; give its public key (age1…), which `age-keygen -y` prints"
    : /^(ssh-|-----BEGIN)/.test(String(text))
      ? "is an SSH or PEM key, and only age recipients (age1…) are supported"
      : "is not a valid age recipient (age1…); check it for typing mistakes (plugins are not supported)";
  return new UsageError(`${where} ${problem}`);
}

export function identityError(text: unknown, where = "an identity"): UsageError {
  const problem = /^age1/.test(String(text))
    ? "is a public age recipient; give the secret identity (AGE-SECRET-KEY-…) that belongs to it"
    : /^(age-encryption\.org|-----BEGIN AGE)/.test(String(text))
      ? "is encrypted; decrypt it with `age -d` first"
      : /^(ssh-|-----BEGIN|AGE-PLUGIN-)/.test(String(text))
        ? "is an SSH, PEM or plugin key, and only age identities (AGE-SECRET-KEY-…) are supported"
        : "is not a valid age identity (AGE-SECRET-KEY-…); check that it was copied whole";
  return new UsageError(`${where} ${problem}`);
}
