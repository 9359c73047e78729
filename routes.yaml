# The question that each route of FinancialApp's API asks the store.
GET /documents/{id}:
  action: Read
  resource: { type: Document, id: "{id}" }

PUT /documents/{id}:
  action: Edit
  resource: { type: Document, id: "{id}" }

DELETE /documents/{id}:
  action: Delete
  resource: { type: Document, id: "{id}" }
