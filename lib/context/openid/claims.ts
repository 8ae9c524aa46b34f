import { isJsonObject, type JsonObject } from '../../base/json.js';

const isString = (value: unknown): value is string => typeof value === 'string';
const isNumber = (value: unknown): value is number => Number.isFinite(value);
const isWhole = (value: unknown): value is number => Number.isSafeInteger(value);
const isInt = (value: unknown): value is number => isNumber(value) && (value | 0) === value;
const isInstant = (value: unknown): value is number => isNumber(value) && Math.abs(value) <= 8.64e12;
const isStrings = (value: unknown): value is string | string[] => [value].flat().every(isString);

/** Typed access to claims. An absent or null claim gives `undefined`, and one of another type is a `TypeError`. */
export class Claims {
  readonly #json: JsonObject;

  constructor(json: JsonObject) {
    this.#json = json;
  }

  /** A string. */
  getStringClaim(name: string): string | undefined {
    return this.typed(name, isString, 'a string');
  }

  /** A claim in seconds since the epoch. */
  getNumericDateClaim(name: string): Date | undefined {
    const seconds = this.typed(name, isInstant, 'a time in seconds');
    return seconds === undefined ? undefined : new Date(seconds * 1000);
  }

  /** Empty if the claim is absent. A lone string is a list of one. */
  getArrayStringClaim(name: string): string[] {
    return [this.typed(name, isStrings, 'a list of strings') ?? []].flat();
  }

  /** An integer of 32 bits. */
  getIntClaim(name: string): number | undefined {
    return this.typed(name, isInt, 'a 32-bit integer');
  }

  /** An integer that a `number` holds exactly. */
  getLongClaim(name: string): number | undefined {
    return this.typed(name, isWhole, 'a safe integer');
  }

  /** Any finite number. */
  getDoubleClaim(name: string): number | undefined {
    return this.typed(name, isNumber, 'a number');
  }

  /** A claim that is a JSON object. */
  getNested(name: string): Claims | undefined {
    const json = this.typed(name, isJsonObject, 'an object');
    return json && new Claims(json);
  }

  /** A copy of all the claims. */
  toJSON(): JsonObject {
    return structuredClone(this.#json);
  }

  /** @internal */
  protected untyped(name: string): unknown {
    return Object.hasOwn(this.#json, name) ? (this.#json[name] ?? undefined) : undefined;
  }

  private typed<T>(name: string, isType: (value: unknown) => value is T, type: string): T | undefined {
    const value = this.untyped(name);
    if (value === undefined || isType(value)) return value;
    throw new TypeError(`The claim ${JSON.stringify(name)} is not ${type}.`);
  }
}
