/** RFC 4515 §3. Other characters stay as they are, and travel as UTF-8. */
function escapeValue(value: string): string {
  return value.replace(/[\0()*\\]/gu, (character) => `\\${character.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

export function equals(attribute: string, value: string): string {
  return `(${attribute}=${escapeValue(value)})`;
}

export function anyOf(filters: readonly string[]): string {
  return filters.length === 1 ? filters.join('') : `(|${filters.join('')})`;
}

export function allOf(...filters: string[]): string {
  return `(&${filters.join('')})`;
}

export function ofClass(...classes: string[]): string {
  return anyOf(classes.map((name) => equals('objectClass', name)));
}

/** Puts a value in the place of every `%s`. */
export function fillIn(template: string, value: string): string {
  const filter = template.split('%s').join(escapeValue(value));
  return template.startsWith('(') ? filter : `(${filter})`;
}

/** Matches the entries that the template finds by this name, or by any other. */
export function byAnyName(template: string, name: string): string {
  return anyOf([fillIn(template, name), fillIn(template.split('%s').join('*'), '')]);
}

const ALTERNATIVES_PER_FILTER = 200;

/** Filters that together match any of the alternatives, each short enough for a server's limit on a request. */
export function inBatches(alternatives: readonly string[]): string[] {
  return Array.from({ length: Math.ceil(alternatives.length / ALTERNATIVES_PER_FILTER) }, (_, index) =>
    anyOf(alternatives.slice(index * ALTERNATIVES_PER_FILTER, (index + 1) * ALTERNATIVES_PER_FILTER)),
  );
}
