CREATE TABLE users (id text PRIMARY KEY);
CREATE TABLE members (user_id text, group_id text, PRIMARY KEY (user_id, group_id));
CREATE TABLE folders (id text PRIMARY KEY, parent_id text);
CREATE TABLE docs (id text PRIMARY KEY, title text, owner_id text, folder_id text, secret boolean);

CREATE INDEX ON members (group_id);
CREATE INDEX ON folders (parent_id);
CREATE INDEX ON docs (owner_id);
CREATE INDEX ON docs (folder_id);
