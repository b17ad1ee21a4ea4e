// The page. The server holds the work, and this holds only what is being looked at.

import { address, get, getImage, oneAtATime, post } from "./api.js";
import { ClassList } from "./classes.js";
import { connect, look, offerBands, offerProducts, overlayChoice } from "./controls.js";
import { $, clearErrors, make, sentence, toast } from "./dom.js";
import { showActivity, showChanges, showLost, showSaved } from "./progress.js";
import { showReport } from "./report.js";
import { fetchSubject, showNoSubject, showSubject } from "./subject.js";
import { Viewer } from "./viewer.js";

const POLL = { working: 300, idle: 1000 };
const QUICK_PIXELS = 50_000;

class Page {
  state = {};
  chosen = null; // A pixel picked in place of the question: {place}, with more if it is a suspect.
  corners = null; // Those of the polygon being drawn.
  shown = null; // The pixel in the panel. Only that can be answered.
  suspects = [];
  edits = 0;
  isBusy = false;
  seenNotices = new Set();
  list = new ClassList({ answer: (choice) => this.answer(choice), edit: (values) => this.edit(values) });

  // A reply about an earlier state is dropped, and the poll deals with a lost server.
  complain = (error) => error.isStale || error.isLost || toast("error", sentence(error.message));
  showSubject = oneAtATime(() => this.loadSubject(), this.complain);
  showOverlay = oneAtATime(() => this.loadOverlay(), this.complain);
  showProgress = oneAtATime(() => this.loadProgress(), this.complain);

  async poll() {
    const edits = this.edits;
    try {
      const state = await get("state", { version: this.state.version ?? "" });
      if (edits === this.edits && !this.isBusy) await this.take(state);
    } catch (error) {
      if (!this.state.failure) showLost(this.state.sheet);
      if (!error.isLost) console.error(error);
      this.state.version = ""; // Whatever failed to load is loaded again once the server is back.
    }
    setTimeout(() => this.poll(), this.state.activity ? POLL.working : POLL.idle);
  }

  // Resolves once the question is up. The map follows, so that it does not hold the question back.
  async take(state) {
    const { scene, work, isSample } = Object.assign(this.state, state);
    $("title").textContent = state.title;
    document.title = `${state.title} · srland`;
    document.body.classList.toggle("checking", isSample);
    $("sample").hidden = !isSample;
    showActivity(state);
    for (const notice of state.notices.filter((it) => !this.seenNotices.has(it))) {
      this.seenNotices.add(notice);
      toast("notice", sentence(notice));
    }
    if (scene && !this.viewer) this.start(scene);
    if (!state.work) return;
    $("assess").hidden = !isSample || !state.canAssess;
    this.suspects = [];
    this.list.show(work, !isSample);
    showSaved(state.sheet, work);
    offerProducts(work);
    await this.showSubject();
    this.viewer.showAnswers(work);
    if (!isSample) this.showOverlay().then(this.showProgress);
    else if (!work.question) this.assess();
  }

  start(scene) {
    offerBands(scene);
    this.viewer = new Viewer(scene, {
      onClick: (at) => this.click(at),
      onMove: () => this.isBusy || this.showOverlay(),
    });
    this.viewer.setBands(look());
    connect(this);
  }

  showBands() {
    this.viewer.setBands(look());
    this.showSubject();
  }

  heading() {
    const { work, isSample } = this.state;
    if (this.chosen) return "number" in this.chosen ? `Suspect ${this.chosen.number + 1}` : "Chosen pixel";
    return isSample
      ? `Point ${work.answered + 1} of ${work.answered + work.waiting}`
      : `Question ${work.answered + 1}`;
  }

  async loadSubject() {
    const { scene, work, version } = this.state;
    if (!work) return;
    const place = this.corners ? null : (this.chosen?.place ?? work.question);
    this.shown = null;
    $("back").hidden = !this.chosen && !this.corners;
    $("draw").ariaPressed = Boolean(this.corners);
    this.viewer.showCorners(this.corners ?? []);
    this.viewer.pointAt(place);
    if (place) {
      const heading = this.heading();
      const suspect = this.chosen && "number" in this.chosen ? this.chosen : null;
      showSubject(heading, await fetchSubject(place, version, look()), scene, work.classes, suspect);
      this.shown = place;
    } else if (this.corners) {
      showNoSubject(
        "New polygon",
        this.corners.length < 3
          ? "Click its corners, inside one class."
          : "Click more corners, or give its class.",
      );
    } else showNoSubject("No question left", "Every place that could be asked about is answered.");
    $("subject").dataset.version = version;
  }

  async loadOverlay() {
    const { product, opacity, isShown } = overlayChoice();
    const { work, version } = this.state;
    const view = this.viewer.view();
    this.viewer.setOpacity(opacity, isShown, work?.hasMap);
    $("legend").hidden = !isShown || product !== "confidence";
    if (!work?.hasMap) this.viewer.clearOverlay();
    if (!work?.hasMap || !view || !isShown) return;
    const query = JSON.stringify({ ...view, product, version });
    const shown = this.viewer.canvas.dataset;
    if (shown.query === query) return;
    // A wide view of a large scene comes coarsely at first, and is then sharpened.
    const count = ((view.bottom - view.top) * (view.right - view.left)) / view.step ** 2;
    const quick = Math.ceil(view.step * Math.sqrt(Math.max(1, count / QUICK_PIXELS)));
    for (const step of new Set([quick, view.step])) {
      const image = await getImage("overlay", { ...view, step, product, version });
      this.viewer.showOverlay(image, { ...view, step });
      Object.assign(shown, { query: step === view.step ? query : "", version });
    }
    shown.sharp = version;
  }

  async loadProgress() {
    const { version } = this.state;
    const found = await get("progress", { version });
    if (version !== this.state.version) return;
    this.suspects = found.suspects;
    showChanges(found);
    $("progress").dataset.version = version;
  }

  // `returnTo` is a pixel to show afterwards. Resolves to whether it was saved.
  // Keys that come while one is on its way are dropped.
  async edit(values, returnTo) {
    if (this.isBusy || !this.state.work) return false;
    this.isBusy = true;
    this.edits += 1;
    try {
      const state = await post("edit", { ...values, version: this.state.version });
      if ("row" in values || "corners" in values) this.chosen = this.corners = null;
      if (returnTo)
        this.chosen = String(returnTo) === String(state.work.question) ? null : { place: returnTo };
      clearErrors();
      if (state.remark) toast("notice", state.remark);
      await this.take(state);
      return true;
    } catch (error) {
      if (error.isStale && "row" in values) this.chosen = { place: [values.row, values.col] };
      toast(
        "error",
        error.isLost ? "That was not saved: the server does not answer." : `Not saved: ${error.message}`,
      );
      this.showOverlay().then(this.showProgress); // The server drops such work for an edit.
      return false;
    } finally {
      this.isBusy = false;
    }
  }

  async answer(choice) {
    if (this.corners) return this.edit({ kind: "draw", corners: this.corners, ...choice });
    if (!this.shown) return false;
    const [row, col] = this.shown;
    return this.edit({ kind: $("whole").checked ? "answer polygon" : "answer", row, col, ...choice });
  }

  remove() {
    if (!this.shown) return;
    const [row, col] = this.shown;
    this.edit({ kind: $("whole").checked ? "remove polygon" : $("remove").dataset.kind, row, col });
  }

  undo() {
    if (this.corners?.pop()) this.showSubject();
    else if (this.state.work?.last) this.edit({ kind: "undo" }, this.state.work.lastPlace);
  }

  choose(chosen) {
    [this.chosen, this.corners, this.shown] = [chosen, null, null];
    this.showSubject();
  }

  click([down, across]) {
    const { scene, work, isSample } = this.state;
    if (!work) return;
    if (this.corners) {
      this.corners.push([down, across].map((it) => Math.round(100 * it) / 100));
      return void this.showSubject();
    }
    const place =
      this.viewer.answerNear([down, across], work.points) ??
      (isSample ? null : [Math.floor(down), Math.floor(across)]);
    const isInside =
      place && place[0] >= 0 && place[1] >= 0 && place[0] < scene.rows && place[1] < scene.columns;
    this.choose(isInside ? { place } : null);
  }

  toggleDrawing() {
    if (!this.state.work || this.state.isSample) return;
    [this.chosen, this.corners] = [null, this.corners ? null : []];
    this.showSubject();
  }

  nextSuspect(by) {
    const count = this.suspects.length;
    const number = ((this.chosen?.number ?? (by > 0 ? -1 : 0)) + by + count) % count;
    if (count) this.choose({ ...this.suspects[number], number });
  }

  assess() {
    showReport(this.state);
  }

  async export(product) {
    try {
      const { path } = await post("export", { product });
      toast(
        "notice",
        `Wrote ${path}. `,
        make("a", { href: address("download", { product }), download: "" }, "Download a copy"),
      );
    } catch (error) {
      toast("error", `Not exported: ${error.message}`);
    }
  }
}

new Page().poll();
