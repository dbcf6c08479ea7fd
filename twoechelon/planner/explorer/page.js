// A double click on a button counts once. Else it would add or remove two stores.
document.addEventListener("click", event => {
  if (event.detail > 1 && event.target.closest(".explorer button")) event.stopPropagation();
}, true);

// ipywidgets gives a control without a tooltip the title "null".
document.addEventListener("mouseover", event => event.target.closest(".explorer [title=null]")?.removeAttribute("title"));

// Under voila, say so when the server or this page's kernel is gone, since the controls would go on moving.
const config = JSON.parse(document.getElementById("jupyter-config-data")?.textContent ?? "{}");
if (config.kernelId) setInterval(async () => {
  const answer = await fetch(`${config.baseUrl}api/kernels/${config.kernelId}`, {cache: "no-store"}).catch(() => null);
  const page = document.querySelector(".explorer"), notice = document.getElementById("explorer-stopped");
  if (page) page.inert = !answer?.ok;
  if (answer?.ok) notice?.remove();
  else if (!notice) document.body.insertAdjacentHTML("beforeend", `<p id="explorer-stopped" role="alert">The explorer
    has stopped, and these figures no longer follow the controls. Run <code>twoechelon explore</code> again.</p>`);
}, 2000);
