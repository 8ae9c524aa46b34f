import * as v from 'valibot';

/** JSON values by name. */
export type JsonObject = Readonly<Record<string, unknown>>;

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function parseJson(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}

export function parseStored<S extends v.GenericSchema>(format: S, json: string): v.InferOutput<S> | undefined {
  const value = parseJson(json);
  const result = value === undefined ? undefined : v.safeParse(format, value);
  return result?.success ? result.output : undefined;
}
