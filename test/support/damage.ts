import fc from "fast-check";

export const awkward = fc.oneof(
  fc.string({ unit: "binary" }),
  fc
    .array(
      fc.constantFrom(
        '"',
        "\\",
        ";",
        "//",
        "\n",
        "\r",
        "007",
        "no",
        "1e3",
        ": ",
        "#",
        "?principal",
        "e\u0301",
      ),
    )
    .map((parts) => parts.join("")),
);

const insert = fc.oneof(
  fc.uint8Array({ maxLength: 3 }).map(Buffer.from),
  fc
    .constantFrom(
      ...'"{}[]():;,&*!|@?\\\n#-',
      "null",
      "[]",
      "{}",
      "1e999",
      "__proto__",
      "__entity",
      "\ufeff",
      "\\ud800",
    )
    .map(Buffer.from),
);
const edit = fc.record({ at: fc.noBias(fc.nat(100_000)), remove: fc.nat(12), insert });

/** The text, with a few bytes dropped or put in. */
export const damaged = (text: string) =>
  fc.array(edit, { minLength: 1, maxLength: 3 }).map((edits) =>
    edits.reduce((bytes, { at, remove, insert }) => {
      const start = at % (bytes.length + 1);
      return Buffer.concat([bytes.subarray(0, start), insert, bytes.subarray(start + remove)]);
    }, Buffer.from(text)),
  );
