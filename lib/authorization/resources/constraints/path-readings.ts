const NEEDS_CARE = /[^\w/.~@:,=+$!'()*-]|\/\/|\/\./;
const HOSTILE = /\p{Cc}|(^|\/)\.\.?(\/|$)/u;
const ESCAPES = /(%[\da-f]{2})+/gi;
const PLAIN_OR_SEPARATOR = /[\w.~/\\;%-]/g;
const SEPARATOR = /[/\\;%]/g;

/** Decodes a path, but leaves the characters that `kept` matches escaped. */
function decodeBut(path: string, kept: RegExp): string {
  return path.replace(ESCAPES, (escapes) =>
    decodeURIComponent(escapes).replace(kept, (character) => `%${character.charCodeAt(0).toString(16)}`),
  );
}

function decodings(path: string): string[] | undefined {
  try {
    const decoded = decodeURIComponent(path);
    return [decodeBut(path, PLAIN_OR_SEPARATOR), decodeBut(path, SEPARATOR), decoded, decoded.replaceAll('\\', '/')];
  } catch {
    return undefined;
  }
}

/**
 * Every path that a router, a file server or a proxy may take this one for: they differ on escapes, on semicolons and
 * on repeated slashes. Gives `undefined` for a path that no honest client sends.
 */
export function pathReadings(path: string): readonly string[] | undefined {
  if (!path.startsWith('/')) return undefined;
  if (!NEEDS_CARE.test(path)) return [path];
  if (path.startsWith('//') || /[\\#]/.test(path)) return undefined;
  const readings = decodings(path)
    ?.flatMap((reading) => [reading, reading.replace(/;.*/s, ''), reading.replace(/;[^/]*/g, '')])
    .flatMap((reading) => [reading, reading.replace(/\/{2,}/g, '/')]);
  return readings?.some((reading) => HOSTILE.test(reading)) === false ? [...new Set(readings)] : undefined;
}
