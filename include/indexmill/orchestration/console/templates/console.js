// Inside Airflow's frame, follow its theme. Alone in a tab, take the one that it last stored.
{
  const framed = window.parent !== window;
  const follow = () => {
    const stored = localStorage.getItem("theme");
    const system = stored !== "light" && matchMedia("(prefers-color-scheme: dark)").matches;
    const dark = framed ? parent.document.documentElement.classList.contains("dark") : stored === "dark" || system;
    document.documentElement.classList.toggle("dark", dark);
  };
  document.documentElement.classList.toggle("framed", framed);
  follow();
  if (framed) new MutationObserver(follow).observe(parent.document.documentElement, { attributeFilter: ["class"] });
}

// A server that stops reading a large file may close the connection before its answer is shown.
addEventListener("change", ({ target }) => {
  const most = target.dataset.largestMb;
  if (most) target.setCustomValidity(target.files[0]?.size > most * 2 ** 20 ? `A file may have at most ${most} MB.` : "");
});

// The day and level under the pointer. The line's own box gives the scales.
addEventListener("DOMContentLoaded", () => {
  const chart = document.querySelector("[data-days]");
  if (!chart) return;
  const days = JSON.parse(chart.dataset.days), levels = JSON.parse(chart.dataset.levels);
  const low = Math.min(...levels), high = Math.max(...levels), span = days.at(-1) - days[0];
  const cursor = chart.querySelector(".cursor");
  const written = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeZone: "UTC" });
  chart.addEventListener("pointerleave", () => (cursor.hidden = true));
  chart.addEventListener("pointermove", (event) => {
    const box = [...chart.querySelectorAll(".series path")].map((path) => path.getBoundingClientRect()).find((each) => each.width);
    const frame = chart.getBoundingClientRect(), wanted = days[0] + (span * (event.clientX - box.left)) / box.width;
    const at = days.reduce((best, day, i) => (Math.abs(day - wanted) < Math.abs(days[best] - wanted) ? i : best), 0);
    const across = (days[at] - days[0]) / span;
    cursor.style.left = `${box.left - frame.left + across * box.width}px`;
    cursor.style.top = `${box.bottom - frame.top - (box.height * (levels[at] - low)) / (high - low || 1)}px`;
    cursor.classList.toggle("leftwards", across > 0.5);
    cursor.querySelector("b").textContent = levels[at].toLocaleString("en-GB", { minimumFractionDigits: 2 });
    cursor.querySelector("time").textContent = written.format(days[at] * 864e5);
    cursor.hidden = false;
  });
});
