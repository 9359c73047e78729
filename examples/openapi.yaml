openapi: 3.0.3
info: { title: Notes, version: "1" }
paths:
  /notes:
    post: { operationId: createNote, responses: { "201": { description: The new note } } }
  /notes/{id}:
    parameters: [{ name: id, in: path, required: true, schema: { type: string } }]
    get: { operationId: readNote, responses: { "200": { description: The note } } }
    delete: { operationId: deleteNote, responses: { "204": { description: It is gone } } }
