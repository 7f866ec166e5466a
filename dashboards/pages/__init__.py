"""The built-in pages: served over a store, or written as one HTML file."""
