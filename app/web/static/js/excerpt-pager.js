// Steps through the excerpts of two large graphs.

import { byId } from "./dom.js";
import { Excerpts } from "./excerpts.js";
import { count, formatNumber } from "./text.js";

export class ExcerptPager {
  #excerpts;
  #group = 0;
  #centre = [];
  #onShow;

  /** Calls `onShow` with the parts to draw, and `onTurn` with the first edit of an excerpt turned to. */
  constructor(onShow, onTurn) {
    this.#onShow = onShow;
    for (const [id, step] of Object.entries({ "previous-excerpt": -1, "next-excerpt": 1 })) {
      byId(id).addEventListener("click", () => {
        const edits = this.#excerpts.groups[this.#group + step];
        if (!edits) return;
        this.#turnTo(this.#group + step);
        onTurn(edits[0]);
      });
    }
    byId("reach").addEventListener("change", () => this.#draw());
  }

  /** Shows the first excerpt, and returns all edits in the order of the excerpts. */
  show(parts) {
    this.#excerpts = new Excerpts(parts);
    this.#turnTo(0);
    return this.#excerpts.groups.flat();
  }

  /** Shows the excerpt that holds the part. A part that is kept gets an excerpt of its own. */
  turnToPart(part) {
    const group = this.#excerpts.groupOf(part);
    if (group !== undefined) {
      if (!this.#centre.includes(part)) this.#turnTo(group);
      return;
    }
    this.#centre = [part];
    byId("excerpt-range").textContent = `Around a kept ${part.kind}`;
    this.#draw();
  }

  #turnTo(group) {
    const { groups } = this.#excerpts;
    this.#group = group;
    this.#centre = groups[group] ?? [];
    const place = `Excerpt ${formatNumber(group + 1)} of ${formatNumber(groups.length)}`;
    byId("excerpt-range").textContent = groups.length ? `${place}: ${count(this.#centre.length, "edit")}` : "";
    byId("previous-excerpt").ariaDisabled = group === 0;
    byId("next-excerpt").ariaDisabled = group + 1 >= groups.length;
    this.#draw();
  }

  #draw() {
    this.#onShow(this.#excerpts.around(this.#centre, Number(byId("reach").value)));
  }
}
