SwaggerUIBundle({
  url: "/openapi.json",
  dom_id: "#docs",
  deepLinking: true,
  docExpansion: "none",
  filter: true,
  showExtensions: true,
  tagsSorter: "alpha",
  // Each operation shows its own schemas, so the list of them all would only slow the page.
  defaultModelsExpandDepth: -1,
  // By default it sends the document's address to a validator on another host.
  validatorUrl: null,
});
