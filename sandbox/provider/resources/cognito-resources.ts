/** The sandbox's user pools hold no users. The issuer signs any token that a pool with these settings could issue. */

import { arnOf, findApplied, randomId, recorded, regional, tagged } from "../resource";
import {
  block,
  bool,
  computed,
  each,
  immutable,
  number,
  optional,
  optionals,
  required,
  setOf,
  string,
} from "../shape";

export const userPool = recorded(
  "aws_cognito_user_pool",
  {
    ...regional,
    ...tagged,
    name: required(string),
    schema: block(
      {
        attribute_data_type: required(string),
        ...optionals({ flags: "developer_only_attribute mutable required" }),
        name: required(string),
        string_attribute_constraints: block(optionals({ strings: "min_length max_length" })),
        number_attribute_constraints: block(optionals({ strings: "min_value max_value" })),
      },
      { repeats: "set" },
    ),
    alias_attributes: optional(setOf(string), { replaces: true }),
    username_attributes: optional(setOf(string), { replaces: true }),
    username_configuration: block({ case_sensitive: optional(bool, { replaces: true }) }),
    ...each(computed(string), "arn", "endpoint"),
  },
  {
    ignores: {
      ...optionals({
        strings: "deletion_protection mfa_configuration user_pool_tier",
        sets: "auto_verified_attributes",
      }),
      admin_create_user_config: block(optionals({ flags: "allow_admin_create_user_only" })),
      software_token_mfa_configuration: block({ enabled: required(bool) }),
      account_recovery_setting: block({
        recovery_mechanism: block({ name: required(string), priority: required(number) }, { repeats: "set" }),
      }),
      password_policy: block(
        optionals({
          numbers: "minimum_length password_history_size temporary_password_validity_days",
          flags: "require_lowercase require_numbers require_symbols require_uppercase",
        }),
      ),
    },
    create({ region }, context) {
      const id = `${region}_${randomId(9)}`;
      const arn = arnOf("cognito-idp", region, context, `userpool/${id}`);
      return { id, arn, endpoint: `cognito-idp.${region}.amazonaws.com/${id}` };
    },
  },
);

const inPool = { ...regional, user_pool_id: immutable };

export const userPoolClient = recorded(
  "aws_cognito_user_pool_client",
  {
    ...inPool,
    name: required(string),
    ...each(optional(setOf(string)), "read_attributes", "write_attributes"),
  },
  {
    ignores: {
      ...optionals({
        numbers: "access_token_validity id_token_validity refresh_token_validity",
        flags: "allowed_oauth_flows_user_pool_client enable_token_revocation generate_secret",
        strings: "default_redirect_uri prevent_user_existence_errors",
        sets: `allowed_oauth_flows allowed_oauth_scopes callback_urls
          logout_urls explicit_auth_flows supported_identity_providers`,
      }),
      token_validity_units: block(optionals({ strings: "access_token id_token refresh_token" })),
    },
    create(planned, context) {
      findApplied(userPool, { id: planned.user_pool_id }, context);
      return { id: randomId(26) };
    },
  },
);

export const userGroup = recorded(
  "aws_cognito_user_group",
  { ...inPool, name: immutable },
  {
    ignores: optionals({ strings: "description role_arn", numbers: "precedence" }),
    create: ({ user_pool_id: id, name }, context) => ({
      id: `${findApplied(userPool, { id }, context).id}/${name}`,
    }),
  },
);
