// A page that is in view asks for itself again, and reloads if the answer differs.
// It runs before the other scripts change the page, and never takes away what someone is typing.
addEventListener("DOMContentLoaded", () => {
  const EVERY = 30_000, address = location.href, notice = document.getElementById("stale");
  const shown = document.querySelector("main").innerHTML;
  let asking = false;
  const typed = (field) => (field.type === "file" ? field.files.length : field.value !== field.defaultValue);
  const busy = () =>
    document.activeElement.matches("input, select, textarea") ||
    [...document.querySelectorAll("form:not(#chart-controls) :is(input, textarea):not([type=checkbox], [type=radio])")].some(typed);
  const say = (text) => {
    notice.firstElementChild.textContent = text;
    notice.hidden = !text;
  };

  async function refresh() {
    if (document.hidden || asking) return;
    asking = true;
    try {
      const answer = await fetch(address, { headers: { Accept: "text/html" } });
      if (!answer.ok) throw new Error(answer.statusText);
      const page = new DOMParser().parseFromString(await answer.text(), "text/html");
      if (page.querySelector("main").innerHTML === shown) say("");
      else if (busy()) say("There is newer data.");
      else location.reload();
    } catch {
      say("This page could not be refreshed, and may be out of date.");
    }
    asking = false;
  }

  notice.querySelector("button").addEventListener("click", () => location.reload());
  setInterval(refresh, EVERY);
  document.addEventListener("visibilitychange", refresh);
});
