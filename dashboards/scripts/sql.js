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

// The SQL opens at the foot of its section, which may be out of sight.
document.addEventListener(
  "toggle",
  ({ target }) => target.matches(".sql[open]") && target.scrollIntoView({ block: "nearest", behavior: "smooth" }),
  true,
);
