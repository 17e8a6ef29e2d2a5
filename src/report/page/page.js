"use strict";
const COLOURS = ["#1f6f8b", "#e08a2b", "#4d9a5b", "#b5483f", "#7a62a8", "#8c6d4f", "#d377b0", "#6f7b80", "#a9ab2e", "#36b5c4", "#27405c", "#e6b93f"];
// In words, because an Indonesian reader takes "M" for miliar, a thousand million.
const short = new Intl.NumberFormat("en", { notation: "compact", compactDisplay: "long", maximumSignificantDigits: 4 }).format;
const full = new Intl.NumberFormat("en", { maximumFractionDigits: 2 }).format;

// Floating bars: the first and last stand on the axis, and each other starts where the one before ended.
function waterfall(amounts) {
  let level = 0;
  const isTotal = (index) => index === 0 || index === amounts.length - 1;
  const data = amounts.map((amount, index) => (isTotal(index) ? [0, (level = amount)] : [level, (level += amount)]));
  const backgroundColor = amounts.map((amount, index) => COLOURS[isTotal(index) ? 0 : amount < 0 ? 3 : 2]);
  const levels = data.map((bar) => bar[1]);
  const [low, high] = [Math.min(...levels), Math.max(...levels)];
  const room = (high - low) * 0.3;
  // A month's steps are small beside the reserve, so the axis closes in on them.
  const range = room === 0 ? {} : low > room ? { min: low - room } : high < -room ? { max: high + room } : {};
  return { dataset: { data, backgroundColor, minBarLength: 1 }, range };
}

function draw(canvas) {
  const { shape, labels, series } = JSON.parse(canvas.dataset.chart);
  const lying = shape === "bars" || shape === "waterfall";
  const stacked = shape === "columns";
  const datasets = series.map(([label, data], index) => {
    const colour = COLOURS[index % COLOURS.length];
    return { label, data, backgroundColor: colour, borderColor: colour, borderWidth: shape === "lines" ? 2 : 0, pointRadius: data.length > 1 ? 0 : 3 };
  });
  const amounts = { stacked, ticks: { callback: (value) => short(value), maxRotation: 0, includeBounds: false, autoSkipPadding: 16 } };
  const names = { stacked, grid: { display: false }, ticks: { maxRotation: 0, autoSkip: !lying, autoSkipPadding: 16 } };
  const longest = innerWidth < 600 ? 22 : 40;
  names.ticks.callback = (index) => {
    const label = shape === "histogram" ? short(labels[index]) : labels[index];
    return label.length > longest ? label.slice(0, longest - 1) + "…" : label;
  };
  if (shape === "waterfall") {
    const { dataset, range } = waterfall(series[0][1]);
    Object.assign(datasets[0], dataset);
    Object.assign(amounts, range);
  }
  const callbacks = { label: (item) => `${item.dataset.label}: ${full(series[item.datasetIndex][1][item.dataIndex])}` };
  if (shape === "histogram") callbacks.title = ([item]) => `about ${short(item.label)}`;
  new Chart(canvas, {
    type: shape === "lines" ? "line" : "bar",
    data: { labels, datasets },
    options: {
      indexAxis: lying ? "y" : "x",
      animation: false,
      maintainAspectRatio: false,
      interaction: { mode: "index", axis: lying ? "y" : "x", intersect: false },
      scales: lying ? { x: amounts, y: names } : { x: names, y: amounts },
      plugins: { legend: { display: shape !== "waterfall" && shape !== "histogram" && !canvas.closest("#booked"), labels: { boxWidth: 12 } }, tooltip: { callbacks } },
    },
  });
}

document.querySelectorAll("canvas[data-chart]").forEach(draw);

document.querySelectorAll(".grid input").forEach((input) => {
  const rows = [...input.parentElement.querySelectorAll("tbody tr")];
  const words = rows.map((row) => [...row.querySelectorAll(".words")].map((cell) => cell.textContent.toLowerCase()).join(" "));
  input.addEventListener("input", () => rows.forEach((row, index) => (row.hidden = !words[index].includes(input.value.toLowerCase()))));
});

document.querySelector("#method")?.addEventListener("change", (event) => {
  document.querySelectorAll("section.method").forEach((section, index) => (section.hidden = index !== event.target.selectedIndex));
});

// Byar's approximation to the 95% interval of a Poisson count.
function interval(count) {
  const end = (events, side) => events * (1 - 1 / (9 * events) + (side * 1.959964) / (3 * Math.sqrt(events))) ** 3;
  return [count > 0 ? Math.max(0, end(count, -1)) : 0, end(count + 1, 1)];
}

function showExperience(section) {
  const { dates, decrements, groups, expected, actual } = JSON.parse(section.dataset.rows);
  const [from, to] = ["#from", "#to"].map((id) => section.querySelector(id).value).sort();
  const percent = (share) => `${full(Math.round(100 * share))}%`;
  for (const body of section.querySelectorAll("tbody")) {
    const [byGroup, total] = [new Map(), [0, 0]];
    dates.forEach((date, row) => {
      if (date < from || date > to || decrements[row] !== body.dataset.decrement) return;
      if (groups && !byGroup.has(groups[row])) byGroup.set(groups[row], [0, 0]);
      for (const sums of groups ? [total, byGroup.get(groups[row])] : [total]) [sums[0], sums[1]] = [sums[0] + expected[row], sums[1] + actual[row]];
    });
    body.replaceChildren();
    for (const [name, [due, seen]] of [...byGroup, ["Total", total]]) {
      const ratios = due > 0 ? [percent(seen / due), interval(seen).map((end) => percent(end / due)).join(" to ")] : ["", ""];
      const row = body.insertRow();
      [name, due.toFixed(2), full(seen), ...ratios].forEach((text) => (row.insertCell().textContent = text));
      row.firstChild.className = "words";
    }
    body.lastChild.className = "total";
  }
}

document.querySelectorAll("section[data-rows]").forEach((section) => {
  showExperience(section);
  section.addEventListener("change", () => showExperience(section));
});
