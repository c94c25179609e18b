// Opens the panel that the address names, so that a stage can be linked to and Back works.
(() => {
  const dialog = document.querySelector("dialog");
  const templates = document.querySelectorAll("template[data-panel]");
  const panels = new Map([...templates].map((it) => [`#${it.dataset.panel}`, it]));

  function follow() {
    const panel = panels.get(location.hash);
    if (!panel) return dialog.close();
    dialog.querySelector(".panel").replaceChildren(panel.content.cloneNode(true));
    if (!dialog.open) dialog.showModal();
    dialog.scrollTop = 0;
  }

  function dismiss() {
    history.replaceState(null, "", location.href.split("#")[0]);
    dialog.close();
  }

  dialog.addEventListener("click", ({ target }) => {
    if (target === dialog || target.matches(".close")) dismiss();
  });
  dialog.addEventListener("cancel", dismiss);
  addEventListener("hashchange", follow);
  follow();
})();
