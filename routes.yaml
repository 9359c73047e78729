# The question that each route of FinancialApp's API asks the store.
GET /documents:
  action: List
  resource: { type: Library, id: documents, lookup: false }

GET /documents/{id}:
  action: Read
  resource: { type: Document, id: "{id}" }

PUT /documents/{id}:
  action: Edit
  resource: { type: Document, id: "{id}" }

DELETE /documents/{id}:
  action: Delete
  resource: { type: Document, id: "{id}" }

# A new document is not stored yet, so the question is about the one that the request describes.
POST /documents/{id}:
  action: Edit
  resource:
    type: Document
    id: "{id}"
    lookup: false
    attributes: { department: { query: department }, classification: { query: classification } }

PUT /documents/{id}/readers/{user}:
  action: Edit
  resource: { type: Document, id: "{id}" }
