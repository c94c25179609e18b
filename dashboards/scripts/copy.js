// Copies a section's SQL. Where the clipboard is closed to the page, the text is left selected.
document.addEventListener("click", ({ target }) => {
  if (!target.matches(".copy")) return;
  const query = target.nextElementSibling;
  getSelection().selectAllChildren(query);
  navigator.clipboard?.writeText(query.textContent).then(
    () => (target.textContent = "Copied"),
    () => (target.textContent = "Selected"),
  );
});
