// The page. The server holds the work, and this holds only what is being looked at.
// A place is [scene, row, column].

import { address, get, getImage, oneAtATime, post } from "./api.js";
import { Brush } from "./brush.js";
import { ClassList } from "./classes.js";
import { connect } from "./controls.js";
import { $, clearErrors, make, sentence, titleOf, toast } from "./dom.js";
import { showLegend } from "./legend.js";
import { look, offerLooks, offerProducts, overlayChoice } from "./look.js";
import { exactMatch, withLabel } from "./names.js";
import { showActivity, showChanges, showLost, showSaved } from "./progress.js";
import { showReport } from "./report.js";
import { SceneList } from "./scenes.js";
import { fetchSubject, showNoSubject, showSubject } from "./subject.js";
import { ClassBox } from "./typing.js";
import { Viewer } from "./viewer.js";

const POLL = { working: 300, idle: 1000 };
const QUICK_PIXELS = 50_000;
const TOOLS = ["polygon", "brush", "eraser"];

class Page {
  state = {};
  chosen = null; // A pixel picked in place of the question: {place}, with more if it is a suspect.
  within = null; // The scene that the questions keep to.
  tool = null; // One of TOOLS. While one is in use, no pixel is asked about.
  corners = []; // Those of the polygon being drawn.
  ink = ""; // The name or number of the brush's class.
  shown = null; // The pixel in the panel. Only that can be answered.
  suspects = [];
  edits = 0;
  saving = null; // The edit on its way.
  queue = Promise.resolve(); // The edits that wait their turn.
  seenNotices = new Set();
  actions = {
    answer: (choice) => this.answer(choice),
    edit: (values) => this.inTurn(() => this.edit(values)),
  };
  list = new ClassList(this.actions);
  box = new ClassBox(this.list, this.actions);

  // A reply about an earlier state is dropped, and the poll deals with a lost server.
  complain = (error) => error.isStale || error.isLost || toast("error", sentence(error.message));
  showSubject = oneAtATime(() => this.loadSubject(), this.complain);
  showMarks = oneAtATime(() => this.loadMarks(), this.complain);
  showOverlay = oneAtATime(() => this.loadOverlay(), this.complain);
  showLegend = oneAtATime(() => showLegend(this.state.survey, this.viewer.position, look()), this.complain);
  showProgress = oneAtATime(() => this.loadProgress(), this.complain);

  async poll() {
    const edits = this.edits;
    try {
      const state = await get("state", { version: this.state.version ?? "" });
      if (edits === this.edits && !this.saving) await this.take(state);
    } catch (error) {
      if (!this.state.failure) showLost(this.state.sheet);
      if (!error.isLost) console.error(error);
      this.state.version = ""; // Whatever failed to load is loaded again once the server is back.
    }
    setTimeout(() => this.poll(), this.state.activity ? POLL.working : POLL.idle);
  }

  // Resolves once the question is up. The map follows, so that it does not hold the question back.
  async take(state) {
    const { survey, work, isSample } = Object.assign(this.state, state);
    document.body.classList.toggle("checking", isSample);
    $("sample").hidden = !isSample;
    showActivity(state);
    for (const notice of state.notices.filter((text) => !this.seenNotices.has(text))) {
      this.seenNotices.add(notice);
      toast("notice", sentence(notice));
    }
    if (survey && !this.viewer) this.start(survey);
    this.showTitle();
    if (!state.work) return;
    $("assess").hidden = !isSample || !state.canAssess;
    this.suspects = [];
    const inked = work.classes[withLabel(this.list.classes, this.ink)];
    if (inked && withLabel(work.classes, this.ink) < 0) this.ink = inked.label; // It has been renamed.
    this.list.show(work.classes);
    this.box.show(work);
    showSaved(state.sheet, work);
    offerProducts(work);
    await this.showSubject();
    this.sceneList.showCounts(work.counts);
    this.showMarks();
    if (!isSample) this.showOverlay().then(this.showProgress);
    else if (!work.question) this.assess();
  }

  start(survey) {
    offerLooks(survey, (isPicture) => (isPicture ? this.showLook() : this.showOverlay()));
    this.sceneList = new SceneList(survey, (position) => this.keepTo(position));
    this.viewer = new Viewer(survey, {
      onClick: (at) => this.click(at),
      onMove: () => this.saving || queueMicrotask(this.showOverlay),
    });
    $("dates").hidden = !survey.series;
    this.brush = new Brush(this.viewer, () => this.paint.bind(this, this.tool, this.ink));
    this.showScene(this.state.work?.question?.[0] ?? 0);
    connect(this);
  }

  showTitle() {
    const { title, survey } = this.state;
    const text = survey?.isCollection ? `${title} · ${this.viewer.scene.name}` : title;
    Object.assign($("title"), { textContent: text, title: text });
    document.title = text ? `${text} · srland` : "srland";
  }

  showScene(position) {
    if (position === this.viewer.position) return;
    this.corners = [];
    this.viewer.showScene(position, look());
    this.sceneList.markShown(position);
    this.showTitle();
    this.showLegend();
    if (!this.saving) this.showMarks();
  }

  showLook() {
    this.viewer.setLook(look());
    this.showLegend();
    this.showSubject();
  }

  get suspect() {
    return this.chosen && "number" in this.chosen ? this.chosen : null;
  }

  heading() {
    const { work, isSample } = this.state;
    if (this.chosen) return this.suspect ? `Suspect ${this.chosen.number + 1}` : "Chosen pixel";
    const within = this.within === null ? "" : ", in this scene";
    return isSample
      ? `Point ${work.answered + 1} of ${work.answered + work.waiting}${within}`
      : `Question ${work.answered + 1}${within}`;
  }

  // What the panel says when it has no pixel.
  instructions(ink) {
    if (this.tool === "eraser") return ["Eraser", "Drag over answers to remove them."];
    if (this.tool === "brush")
      return ink
        ? [`Brush: ${titleOf(ink)}`, "Drag to paint. A key or a click below changes the class."]
        : ["Brush", "Choose its class below, or type a new one."];
    if (this.tool && this.corners.length < 3) return ["New polygon", "Click its corners, inside one class."];
    if (this.tool) return ["New polygon", "Click more corners, or give its class."];
    const where = this.within === null ? "" : " in this scene";
    return ["No question left", `Every place${where} that could be asked about is answered.`];
  }

  async subjectPlace() {
    const { work, version } = this.state;
    if (this.tool || this.chosen) return this.chosen?.place;
    return this.within === null
      ? work.question
      : (await get("question", { scene: this.within, version })).place;
  }

  async loadSubject() {
    const { survey, work, version } = this.state;
    if (!work) return;
    const { tool, chosen, within } = this;
    const ink = work.classes[withLabel(work.classes, this.ink)];
    this.shown = null;
    $("back").hidden = !chosen && !tool && within === null;
    for (const name of TOOLS) $(name).ariaPressed = name === tool;
    this.brush.use(tool === "brush" ? (ink?.color ?? "#777") : tool === "eraser" ? "#000" : null);
    this.list.markInk(tool === "brush" ? work.classes.indexOf(ink) : null);
    this.viewer.showCorners(this.corners);
    const place = await this.subjectPlace();
    const subject = place && (await fetchSubject(place, version, survey));
    this.viewer.setLook(look()); // A series may have opened on another date.
    if (tool !== this.tool || chosen !== this.chosen || within !== this.within) return; // Another call follows.
    if (place) {
      showSubject(this.heading(), subject, survey, work.classes, this.suspect).catch(this.complain);
      this.showScene(place[0]);
      this.shown = place;
    } else showNoSubject(...this.instructions(ink));
    this.viewer.pointAt(place?.slice(1), $("follow").checked && !chosen?.isClicked);
    $("subject").dataset.version = version;
  }

  async loadMarks() {
    const [{ work, version }, scene] = [this.state, this.viewer.position];
    const marks = work && (await get("marks", { scene, version }));
    if (marks && scene === this.viewer.position) this.viewer.showAnswers(marks, work.classes);
  }

  async loadOverlay() {
    const { product, opacity, isShown } = overlayChoice();
    const { work, version } = this.state;
    const view = this.viewer.view();
    this.viewer.setOpacity(opacity, isShown, work?.hasMap);
    $("legend").hidden = !isShown || product !== "confidence";
    $("unfamiliar-legend").hidden = !isShown || product !== "unfamiliar";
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
      if (view.scene !== this.viewer.position) return;
      this.viewer.showOverlay(image, { ...view, step }, product === "classes" ? work.classes : []);
      Object.assign(shown, { query: step === view.step ? query : "", version });
    }
    shown.sharp = version;
  }

  async loadProgress() {
    const { version, work, survey, isSample } = this.state;
    if (isSample) return;
    const found = await get("progress", { version });
    if (version !== this.state.version) return;
    this.suspects = found.suspects;
    showChanges(found);
    if (survey.isCollection)
      this.sceneList.showConfidences(work.hasConfidence ? await get("confidences", { version }) : []);
    $("progress").dataset.version = version;
  }

  // `returnTo` is a pixel to show afterwards. Resolves to whether it was saved.
  // Keys that come while one is on its way are dropped.
  async edit(values, returnTo) {
    if (this.saving || !this.state.work) return false;
    this.edits += 1;
    this.saving = this.save(values, returnTo).finally(() => (this.saving = null));
    return this.saving;
  }

  async save(values, returnTo) {
    try {
      const state = await post("edit", { ...values, version: this.state.version });
      if ("row" in values) this.chosen = null;
      if ("corners" in values) [this.tool, this.corners] = [null, []];
      if (returnTo && this.tool) this.showScene(returnTo[0]);
      else if (returnTo) {
        const isAsked = this.within === null && String(returnTo) === String(state.work.question);
        this.chosen = isAsked ? null : { place: returnTo };
      }
      clearErrors();
      if (state.remark) toast("remark", state.remark);
      await this.take(state);
      return true;
    } catch (error) {
      if (error.isStale && "row" in values) this.chosen = { place: [values.scene, values.row, values.col] };
      toast(
        "error",
        error.isLost ? "That was not saved: the server does not answer." : `Not saved: ${error.message}`,
      );
      this.showOverlay().then(this.showProgress); // The server drops such work for an edit.
      return false;
    }
  }

  async answer(choice) {
    if (this.tool === "polygon")
      return this.edit({ kind: "draw", scene: this.viewer.position, corners: this.corners, ...choice });
    if (this.tool) return this.dip(choice);
    if (this.suspect && choice.class === Number($("subject").dataset.answer))
      return this.editShown("confirm");
    return this.editShown($("whole").checked ? "answer polygon" : "answer", choice);
  }

  async editShown(kind, values = {}) {
    if (!this.shown) return false;
    const [scene, row, col] = this.shown;
    return this.edit({ kind, scene, row, col, ...values });
  }

  // Unlike an answer's key, what is done with the brush or to a class is never dropped: it waits for what came before.
  inTurn(action) {
    this.queue = this.queue.then(async () => {
      while (this.saving) await this.saving;
      return action();
    });
    return this.queue;
  }

  // Gives the brush a class, which may be new.
  async dip({ class: position, typed }) {
    if (["0", "?"].includes(typed?.trim())) return void toast("error", "The brush paints only classes.");
    [this.ink, this.tool] = [typed ?? this.list.classes[position].label, "brush"];
    this.showSubject();
    return (
      !typed ||
      this.inTurn(() => exactMatch(this.list.classes, typed) >= 0 || this.edit({ kind: "add class", typed }))
    );
  }

  // With the tool and the class that the stroke began with.
  async paint(tool, ink, stroke) {
    await this.inTurn(() => {
      if (tool === "eraser") return this.edit({ kind: "erase", ...stroke });
      const position = withLabel(this.list.classes, ink);
      if (position < 0) return toast("error", "Choose a class for the brush first.");
      return this.edit({ kind: "paint", class: position, ...stroke });
    });
    await this.showMarks();
  }

  undo() {
    const undo = () => this.state.work?.last && this.edit({ kind: "undo" }, this.state.work.lastPlace);
    if (this.corners.pop()) this.showSubject();
    else if (this.tool) this.inTurn(undo);
    else undo();
  }

  choose(chosen, tool = null) {
    Object.assign(this, { chosen, tool, corners: [], shown: null });
    this.showSubject();
  }

  // From a tool or a chosen pixel to the question, and from one scene's questions to all.
  goBack() {
    if (!this.chosen && !this.tool) this.within = null;
    this.choose(null);
  }

  keepTo(position) {
    this.within = position;
    this.showScene(position);
    if (this.tool) return void this.showSubject();
    showNoSubject("Choosing a question", "");
    this.choose(null);
  }

  click([down, across]) {
    const [{ work, isSample }, { scene, position }] = [this.state, this.viewer];
    if (!work || (this.tool && this.tool !== "polygon")) return;
    if (this.tool) {
      this.corners.push([down, across].map((value) => Math.round(100 * value) / 100));
      return void this.showSubject();
    }
    const place =
      this.viewer.answerNear([down, across]) ?? (isSample ? null : [Math.floor(down), Math.floor(across)]);
    const isInside =
      place && place[0] >= 0 && place[1] >= 0 && place[0] < scene.rows && place[1] < scene.columns;
    this.choose(isInside ? { place: [position, ...place], isClicked: true } : null);
  }

  toggleTool(tool) {
    if (this.state.work && !this.state.isSample) this.choose(null, tool === this.tool ? null : tool);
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
      const { path, isFile } = await post("export", { product });
      const link = make("a", { href: address("download", { product }), download: "" }, "Download a copy");
      toast("remark", ...(isFile ? [`Wrote ${path}. `, link] : [`Wrote a file for each scene to ${path}.`]));
    } catch (error) {
      toast("error", `Not exported: ${error.message}`);
    }
  }
}

new Page().poll();
