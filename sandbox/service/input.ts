/**
 * Readers that check a request's members, with the service's wording. The SDK checks neither presence nor patterns.
 */
import { isAbsent, isMap, own } from "../../model/data";
import { invalid } from "./service-errors";

export type Reader<T> = (value: unknown, path: string) => T;
type Members = Readonly<Record<string, Reader<unknown>>>;
export type Read<M extends Members> = { [Name in keyof M]: ReturnType<M[Name]> };

function refuse(value: unknown, path: string, demand: string): never {
  throw invalid(path, isAbsent(value) ? "Member must not be null" : `Member must ${demand}`);
}

export function text(min = 0, max = Number.POSITIVE_INFINITY, pattern?: RegExp): Reader<string> {
  return (value, path) => {
    if (typeof value !== "string") return refuse(value, path, "be a string");
    const length = value.length > max ? [...value].length : value.length;
    if (length < min || length > max) refuse(value, path, `have length between ${min} and ${max}`);
    if (pattern && !pattern.test(value)) refuse(value, path, `match the pattern ${pattern.source}`);
    return value;
  };
}

export function integer(min: number, max: number): Reader<number> {
  return (value, path) =>
    typeof value === "number" && Number.isInteger(value) && value >= min && value <= max
      ? value
      : refuse(value, path, `be an integer between ${min} and ${max}`);
}

export function oneOf<const T>(...choices: T[]): Reader<T> {
  return (value, path) =>
    choices.includes(value as T) ? (value as T) : refuse(value, path, `be one of ${choices.join(", ")}`);
}

export const flag: Reader<boolean> = oneOf(true, false);

export function optional<T>(read: Reader<T>): Reader<T | undefined> {
  return (value, path) => (isAbsent(value) ? undefined : read(value, path));
}

export function list<T>(read: Reader<T>, min = 0, max = Number.POSITIVE_INFINITY): Reader<T[]> {
  return (value, path) => {
    if (!Array.isArray(value)) return refuse(value, path, "be a list");
    if (value.length < min || value.length > max) refuse(value, path, `have between ${min} and ${max} items`);
    return value.map((item, index) => read(item, `${path}/${index}`));
  };
}

export function map<T>(read: Reader<T>, readKey = text()): Reader<Record<string, T>> {
  return (value, path) => {
    if (!isMap(value)) return refuse(value, path, "be a map");
    const entries = Object.entries(value);
    return Object.fromEntries(
      entries.map(([key, item]) => [readKey(key, path), read(item, `${path}/${key}`)]),
    );
  };
}

export function structure<M extends Members>(members: M): Reader<Read<M>> {
  return (value, path) => {
    if (!isMap(value)) return refuse(value, path, "be a structure");
    const entries = Object.entries(members).map(([name, read]) => [
      name,
      read(own(value, name), `${path}/${name}`),
    ]);
    return Object.fromEntries(entries);
  };
}

export function union<M extends Members>(members: M): Reader<Partial<Read<M>>> {
  return (value, path) => {
    const given = isMap(value) ? Object.entries(value).filter(([, item]) => !isAbsent(item)) : [];
    const [name = "", item] = given[0] ?? [];
    const read = given.length === 1 && Object.hasOwn(members, name) && members[name];
    if (!read) return refuse(value, path, `have exactly one of ${Object.keys(members).join(", ")}`);
    return { [name]: read(item, `${path}/${name}`) } as Partial<Read<M>>;
  };
}

/** Reads a string that holds JSON, and returns the parsed value. */
export const jsonText: Reader<unknown> = (value, path) => {
  const given = text(1)(value, path);
  try {
    return JSON.parse(given);
  } catch {
    return refuse(value, path, "be valid JSON");
  }
};
