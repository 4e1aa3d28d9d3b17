"""Generated from proto/ by `npm run test:interop -- --generate`. Never edit the other files here."""
