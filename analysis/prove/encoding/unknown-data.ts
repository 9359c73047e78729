/**
 * Any entities and context that fit a schema, as unknown functions.
 *
 * Whatever is asserted here must hold of every real store, or a proof would be false. An assertion that is missing
 * only lets through an example that fails its replay.
 */

import { ancestorTypes, idsOf, type Schema, type ValueType } from "../../../model/schema/schema";
import { Undecided } from "../z3";
import { ordinaryForms } from "./extensions";
import { Literals } from "./literals";
import {
  all,
  and,
  any,
  between,
  bits,
  FALSE,
  implies,
  ite,
  not,
  or,
  type Script,
  same,
  type Term,
  TRUE,
} from "./smt";
import {
  type Atom,
  FIRST_DATETIME,
  type Field,
  isAtom,
  keysOf,
  kindOf,
  LAST_DATETIME,
  LEAST_LONG,
  leavesOf,
  MOST_LONG,
  NAMES,
  type StoredSet,
  type Symbolic,
  type SymbolicSet,
  sortsOf,
  typeKey,
} from "./symbols";

const ZEROS = { Bool: FALSE, Int: "0", "(_ BitVec 128)": bits(0) };

/** A value encoded as the arguments of a membership predicate. `fits` says whether it has the set's element type. */
interface EncodedMember {
  readonly fits: Term;
  readonly terms: readonly Term[];
}

/** What the query knows about all the sets with one element type. */
interface SetFamily {
  readonly element: ValueType;
  /** Every value that the query tests for membership. No other value needs to be a member. */
  readonly candidates: Symbolic[];
  readonly encodedMembers: Map<Symbolic, EncodedMember>;
  readonly seen: Set<string>;
  /** Conditions on every candidate. `done` counts the candidates for which each has been asserted. */
  readonly rules: { readonly holdsOf: (candidate: Symbolic) => Term; done: number }[];
  /** The sets of this family that occur inside members of other sets. */
  readonly nested: Set<Term>;
}

export class UnknownData {
  readonly literals: Literals;
  /** For each number, date and address that was read, the conditions that would make it ordinary, best first. */
  readonly ordinaryForms = new Map<Term, readonly Term[]>();
  private readonly families = new Map<string, SetFamily>();
  private readonly members = new Map<string, Atom>();
  private readonly groups = new Map<string, Atom>();

  constructor(
    private readonly script: Script,
    readonly schema: Schema,
    placeholders: readonly string[],
  ) {
    this.literals = new Literals(script, schema, placeholders);
  }

  /** Returns the value of the unknown function with this name at these arguments. */
  read(type: ValueType, name: string, args: readonly Term[] = []): Symbolic {
    const { script } = this;
    if (type.kind === "Record") {
      const field = (key: string): Field | undefined => {
        const [attribute, inner] = [type.attributes.get(key), NAMES.field(name, key)];
        if (!attribute) return undefined;
        const present = attribute.required ? TRUE : script.apply(NAMES.presence(inner), "Bool", args);
        return { present, value: this.read(attribute.type, inner, args) };
      };
      return { kind: "Record", keys: keysOf(type), field };
    }
    if (type.kind === "Set") {
      const handle = script.apply(NAMES.part(name, 0), "Int", args);
      return { kind: "Set", items: [], stored: [{ when: TRUE, handle, element: type.element }] };
    }
    const kind = kindOf(type);
    const [first = "", ...rest] = sortsOf(kind).map((sort, index) =>
      script.share(script.apply(NAMES.part(name, index), sort, args), sort),
    );
    const value: Atom = {
      kind,
      type: type.kind === "Entity" ? type.name : undefined,
      terms: [first, ...rest],
    };
    script.assert(this.isWritable(value));
    this.ordinaryForms.set(first, ordinaryForms(value));
    return value;
  }

  equal(a: Symbolic, b: Symbolic): Term {
    if (a.kind === "Set" && b.kind === "Set") return and(this.containsAll(a, b), this.containsAll(b, a));
    if (a.kind === "Record" && b.kind === "Record") {
      const fields = [...new Set([...a.keys, ...b.keys])].map((key) => {
        const [left, right] = [a.field(key), b.field(key)];
        if (!left || !right) return not((left ?? right)?.present ?? FALSE);
        return and(
          same(left.present, right.present),
          implies(left.present, this.equal(left.value, right.value)),
        );
      });
      return this.script.share(all(fields), "Bool");
    }
    if (!isAtom(a) || !isAtom(b) || a.kind !== b.kind || a.type !== b.type) return FALSE;
    return all(a.terms.map((term, index) => same(term, b.terms[index] ?? "")));
  }

  contains({ items, stored }: SymbolicSet, value: Symbolic): Term {
    return any([
      ...items.map(({ when, item }) => and(when, this.equal(item, value))),
      ...stored.map((set) => and(set.when, this.isMember(value, set))),
    ]);
  }

  containsAll(whole: SymbolicSet, part: SymbolicSet): Term {
    return not(this.some(part, (item) => not(this.contains(whole, item))));
  }

  /**
   * Encodes "some member passes" with no quantifier: if true, a fresh witness passes, and if false, no candidate does.
   */
  some({ items, stored }: SymbolicSet, test: (item: Symbolic) => Term): Term {
    const inStored = stored.map((set) => {
      const found = this.script.apply(this.script.freshName(), "Bool");
      const passes = (item: Symbolic): Term => and(this.isMember(item, set), test(item));
      this.script.assert(implies(found, passes(this.read(set.element, this.script.freshName()))));
      this.familyOf(set.element).rules.push({ holdsOf: (item) => implies(passes(item), found), done: 0 });
      return and(set.when, found);
    });
    return this.script.share(
      any([...items.map(({ when, item }) => and(when, test(item))), ...inStored]),
      "Bool",
    );
  }

  /** Encodes `member in group`, for entities other than actions. */
  isIn(member: Atom, group: Atom): Term {
    const isAncestor = this.isAncestor(member, group);
    if (isAncestor !== FALSE) {
      this.members.set(`${member.type} ${member.terms[0]}`, member);
      this.groups.set(`${group.type} ${group.terms[0]}`, group);
    }
    return or(this.equal(member, group), isAncestor);
  }

  /** Asserts what depends on everything that the query mentions. Call it last. */
  close(): void {
    for (let isOpen = true; isOpen; ) {
      isOpen = false;
      for (const { rules, candidates } of this.families.values()) {
        for (const rule of rules) {
          for (const candidate of candidates.slice(rule.done)) {
            rule.done++;
            this.script.assert(rule.holdsOf(candidate));
            isOpen = true;
          }
        }
      }
    }
    // Only an entity on the left of an `in` needs parents.
    for (const member of this.members.values()) {
      this.script.assert(not(this.isAncestor(member, member)));
      for (const parent of this.members.values()) {
        const isParent = this.isAncestor(member, parent);
        for (const group of isParent === FALSE || parent === member
          ? []
          : [...this.groups.values(), ...this.members.values()])
          this.script.assert(
            implies(and(isParent, this.isAncestor(parent, group)), this.isAncestor(member, group)),
          );
      }
    }
    this.literals.keepUnknownsApart();
  }

  private isAncestor(
    { type = "", terms: [member] }: Atom,
    { type: groupType = "", terms: [group] }: Atom,
  ): Term {
    if (!ancestorTypes(this.schema, type).has(groupType)) return FALSE;
    return this.script.apply(NAMES.ancestor(type, groupType), "Bool", [member, group]);
  }

  /** Returns the condition that real data could hold the value, such as a Long being in range. */
  private isWritable({ kind, type = "", terms: [first, address, prefix] }: Atom): Term {
    if (kind === "Boolean" || kind === "String") return TRUE;
    if (kind === "datetime") return between(FIRST_DATETIME, first, LAST_DATETIME);
    if (kind === "ipaddr") {
      const isV4 = `(and (bvule ${prefix} ${bits(32)}) (= (bvshl ${address} ${bits(32)}) ${bits(0)}))`;
      return ite(first, `(bvule ${prefix} ${bits(128)})`, isV4);
    }
    if (kind !== "Entity") return between(LEAST_LONG, first, MOST_LONG);
    const ids = idsOf(this.schema, type);
    if (ids?.length === 0) throw new Undecided(`no entity can be of the type ${type}`);
    return ids ? between(0n, first, BigInt(new Set(ids).size - 1)) : TRUE;
  }

  private familyOf(element: ValueType): SetFamily {
    const key = typeKey(element);
    const family = this.families.get(key) ?? {
      element,
      candidates: [],
      encodedMembers: new Map(),
      seen: new Set(),
      rules: [],
      nested: new Set(),
    };
    this.families.set(key, family);
    return family;
  }

  private isMember(value: Symbolic, { handle, element }: StoredSet): Term {
    const family = this.familyOf(element);
    const flat = family.encodedMembers.get(value) ?? this.flatten(value, element);
    family.encodedMembers.set(value, flat);
    if (flat.fits === FALSE) return FALSE;
    const key = `${flat.fits} ${flat.terms}`;
    if (!family.seen.has(key)) family.candidates.push(value);
    family.seen.add(key);
    const sorts = leavesOf(element).map(({ sort }) => sort);
    // `fits` is an argument, so that a value which no data can hold is never read back as a member.
    const args = [handle, flat.fits, ...flat.terms];
    return and(flat.fits, this.script.apply(NAMES.member(element), "Bool", args, ["Int", "Bool", ...sorts]));
  }

  /** Encodes a value as a set's member, so that equal values get equal terms. */
  private flatten(value: Symbolic | undefined, type: ValueType): EncodedMember {
    if (value?.kind === "Set" && type.kind === "Set") return this.flattenSet(value, type.element);
    if (value?.kind === "Record" && type.kind === "Record") {
      const undeclaredKeys = value.keys.filter((key) => !type.attributes.has(key));
      const parts = [...type.attributes]
        .sort(([a], [b]) => (a < b ? -1 : 1))
        .map(([key, attribute]): EncodedMember => {
          const { present = FALSE, value: inner } = value.field(key) ?? {};
          const [flat, leaves] = [this.flatten(inner, attribute.type), leavesOf(attribute.type)];
          const terms = leaves.map(({ sort }, index) => ite(present, flat.terms[index] ?? "", ZEROS[sort]));
          return { fits: ite(present, flat.fits, String(!attribute.required)), terms: [present, ...terms] };
        });
      const fits = all([
        ...parts.map((part) => part.fits),
        ...undeclaredKeys.map((key) => not(value.field(key)?.present ?? FALSE)),
      ]);
      return {
        fits: fits === FALSE ? fits : this.script.share(fits, "Bool"),
        terms: parts.flatMap(({ terms }) => terms),
      };
    }
    const isSameKind = value && type.kind !== "Set" && type.kind !== "Record" && value.kind === kindOf(type);
    if (isSameKind && isAtom(value) && (type.kind !== "Entity" || type.name === value.type))
      return { fits: this.script.share(this.isWritable(value), "Bool"), terms: value.terms };
    return { fits: FALSE, terms: leavesOf(type).map(({ sort }) => ZEROS[sort]) };
  }

  private flattenSet(set: SymbolicSet, element: ValueType): EncodedMember {
    const { script } = this;
    const [only, second] = set.stored;
    if (set.stored.some((each) => typeKey(each.element) !== typeKey(element)))
      throw new Undecided("it mixes sets of several types");
    const isPlain = only?.when === TRUE && !second && set.items.length === 0;
    const handle = isPlain ? only.handle : script.apply(script.freshName(), "Int");
    const fits = all(set.items.map(({ when, item }) => implies(when, this.flatten(item, element).fits)));
    if (!isPlain)
      script.assert(
        implies(fits, this.equal({ kind: "Set", items: [], stored: [{ when: TRUE, handle, element }] }, set)),
      );
    // A nested set is compared by its number, so two different numbers must differ in some member.
    const { nested } = this.familyOf(element);
    for (const other of nested.has(handle) ? [] : [...nested]) {
      const witness = this.read(element, script.freshName());
      const [here, there] = [handle, other].map((each) => this.isMember(witness, { handle: each, element }));
      script.assert(or(same(handle, other), not(same(here ?? "", there ?? ""))));
    }
    nested.add(handle);
    return { fits, terms: [handle] };
  }
}
