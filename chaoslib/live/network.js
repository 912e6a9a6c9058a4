// A network with Hebbian plasticity, under the RK4 step of chaoslib.simulate, and its controls.

class PlasticNetwork {
  /** `unit` holds the rows of J⁰/g, one after the other. */
  constructor(unit, x) {
    this.n = x.length;
    this.unit = unit;
    this.x = Float64Array.from(x);
    this.synapses = new Float64Array(this.n * this.n);
  }

  get q() {
    return this.x.reduce((sum, x) => sum + Math.tanh(x) ** 2, 0) / this.n;
  }

  /** Within a step, L = kept × L(start) + Σ weight × φφᵀ, so it is written once, at the end. */
  step(dt, g, k, tau) {
    const { n, unit, synapses } = this;
    const rates = [];
    const next = this.x.slice();
    const final = [1, 0, 0, 0, 0];
    let [x, mix] = [this.x, final.slice()];
    [0.5, 0.5, 1, 0].forEach((ahead, stage) => {
      const phi = x.map(Math.tanh);
      rates.push(phi);
      const overlaps = rates.map((earlier) => (k * dot(earlier, 0, phi)) / n);
      const velocity = x.map((current, i) => {
        let sum = g * dot(unit, i * n, phi) - current;
        if (!tau) return sum + overlaps[stage] * phi[i];
        for (let s = 0; s < stage; s++) sum += mix[s + 1] * overlaps[s] * rates[s][i];
        return sum + mix[0] * dot(synapses, i * n, phi);
      });
      const change = mix.map((part, s) => (tau ? ((s === stage + 1) - part) / tau : 0));
      const share = dt * [1 / 6, 1 / 3, 1 / 3, 1 / 6][stage];
      velocity.forEach((v, i) => (next[i] += share * v));
      change.forEach((c, s) => (final[s] += share * c));
      x = this.x.map((start, i) => start + ahead * dt * velocity[i]);
      mix = change.map((c, s) => (s === 0) + ahead * dt * c);
    });
    // Instant synapses are stored too, so that nothing jumps when τ is raised from zero.
    const [kept, ...weights] = tau ? final : [0, 0, 0, 0, 1];
    const [p0, p1, p2, p3] = rates;
    for (let i = 0; i < n; i++) {
      const [a, b, c, d] = weights.map((weight, s) => (weight * k * rates[s][i]) / n);
      for (let j = 0, at = i * n; j < n; j++, at++) {
        synapses[at] = kept * synapses[at] + a * p0[j] + b * p1[j] + c * p2[j] + d * p3[j];
      }
    }
    this.x = next;
  }
}

function dot(rows, start, vector) {
  let sum = 0;
  for (let j = 0; j < vector.length; j++) sum += rows[start + j] * vector[j];
  return sum;
}

function gaussians(seed) {
  const uniform = () => (seed = (48271 * seed) % 2147483647) / 2147483647;
  return () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
}

function startLiveNetwork(panel) {
  const [N, DT, SHOWN, STEPS_A_SECOND] = [300, 0.25, 400, 80];
  const find = (selector) => panel.querySelector(selector);
  const value = (name) => Number(find(`[name=${name}]`).value);
  const random = gaussians(1);
  const unit = Float64Array.from({ length: N * N }, (_, at) =>
    at % (N + 1) ? random() / Math.sqrt(N) : 0,
  );
  const net = (panel.network = new PlasticNetwork(unit, Array.from({ length: N }, random)));
  const history = [];
  let [visible, scheduled, due] = [false, false, 0];
  let paused = matchMedia("(prefers-reduced-motion: reduce)").matches;

  function advance() {
    // Silence is a fixed point at any gain. A trace of noise lets the network leave it.
    if (net.q < 1e-6) net.x = net.x.map((x) => x + 1e-4 * random());
    net.step(DT, value("g"), value("k"), value("tau"));
    history.push([net.q, ...net.x.slice(0, 5)]);
    if (history.length > SHOWN) history.shift();
  }

  function draw() {
    const currents = history.flatMap((row) => row.slice(1).map(Math.abs));
    const reach = 5 * Math.max(1, Math.ceil(Math.max(...currents) / 5));
    find(".live-currents").setAttribute("viewBox", `0 ${-reach} ${SHOWN} ${2 * reach}`);
    find(".live-top").textContent = reach;
    find(".live-bottom").textContent = `−${reach}`;
    panel.querySelectorAll("[data-series]").forEach((line) => {
      const points = history.map((row, t) => `${t},${-row[line.dataset.series].toFixed(3)}`);
      line.setAttribute("points", points.join(" "));
    });
    find(".live-q").textContent = net.q.toFixed(2);
    find(".live-pause").textContent = paused ? "Run" : "Pause";
    find(".live-here").setAttribute("d", `M ${value("k")} ${-value("g")} h 0.001`);
    panel.querySelectorAll("input").forEach((input) => {
      input.nextElementSibling.textContent = value(input.name).toFixed(2);
    });
  }

  function frame(now) {
    scheduled = false;
    if (!visible || paused) return;
    for (due = Math.max(due, now - 30); due < now; due += 1000 / STEPS_A_SECOND) advance();
    refresh();
  }

  function refresh() {
    draw();
    if (!scheduled) scheduled = requestAnimationFrame(frame);
  }

  const actions = {
    ".live-kick": () => (net.x = net.x.map(() => 5 * random())),
    ".live-silence": () => [net.x, net.synapses].forEach((array) => array.fill(0)),
    ".live-pause": () => (paused = !paused),
  };
  for (const [button, action] of Object.entries(actions)) find(button).onclick = action;
  panel.onclick = panel.oninput = refresh;
  // A reader who asks for less motion gets a still picture of a run.
  while (paused && history.length < SHOWN) advance();
  draw();
  new IntersectionObserver((entries) => {
    visible = entries.at(-1).isIntersecting;
    refresh();
  }).observe(panel);
}
