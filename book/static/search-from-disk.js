// Search fetches each page that it finds for an excerpt, which a browser forbids on the disk.
if (location.protocol === "file:") DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = false;
