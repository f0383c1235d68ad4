// Pan and zoom for an SVG, by pointer, wheel and touch.

const ZOOM = { least: 0.02, most: 3, fitted: 1.15, readable: 0.7, margin: 28, step: 1.3 };

class Viewport {
  constructor(frame, scene) {
    Object.assign(this, {
      frame,
      scene,
      x: 0,
      y: 0,
      scale: 1,
      size: null,
      moved: false,
      pointers: new Map(),
    });
    frame.addEventListener("wheel", (event) => this.wheel(event), { passive: false });
    frame.addEventListener("pointerdown", (event) => event.button || this.press(event));
    addEventListener("pointermove", (event) => this.drag(event));
    for (const end of ["pointerup", "pointercancel"])
      addEventListener(end, (e) => this.pointers.delete(e.pointerId));
    new ResizeObserver(() => this.moved || this.fit()).observe(frame);
  }

  get bounds() {
    return this.frame.getBoundingClientRect();
  }

  /** The last press went on to pan, so its click selects nothing. */
  get dragged() {
    return this.travel > 4;
  }

  set(x, y, scale) {
    Object.assign(this, { x, y, scale, moved: true });
    this.scene.setAttribute("transform", `translate(${x} ${y}) scale(${scale})`);
  }

  fit(size = this.size) {
    Object.assign(this, { size, moved: false });
    const { width, height } = this.bounds;
    if (!size || !width) return;
    const room = Math.min((width - 2 * ZOOM.margin) / size.width, (height - 2 * ZOOM.margin) / size.height);
    const scale = clamp(room, ZOOM.least, ZOOM.fitted);
    this.set((width - size.width * scale) / 2, (height - size.height * scale) / 2, scale);
    this.moved = false;
  }

  zoom(factor, atX = this.bounds.width / 2, atY = this.bounds.height / 2) {
    const ratio = clamp(this.scale * factor, ZOOM.least, ZOOM.most) / this.scale;
    this.set(atX - (atX - this.x) * ratio, atY - (atY - this.y) * ratio, this.scale * ratio);
  }

  /** Bring a rectangle of the scene into sight, unless it can already be read. */
  reveal({ x, y, width, height }) {
    const [left, top, frame] = [this.x + x * this.scale, this.y + y * this.scale, this.bounds];
    const inside =
      left >= 0 &&
      left + width * this.scale <= frame.width &&
      top >= 0 &&
      top + height * this.scale <= frame.height;
    if (!frame.width || (inside && this.scale >= ZOOM.readable / 2)) return;
    const scale = Math.max(this.scale, ZOOM.readable);
    this.set(frame.width / 2 - (x + width / 2) * scale, frame.height / 2 - (y + height / 2) * scale, scale);
  }

  wheel(event) {
    event.preventDefault();
    const { left, top } = this.bounds;
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    this.zoom(Math.exp(-pixels * (event.ctrlKey ? 0.01 : 0.002)), event.clientX - left, event.clientY - top);
  }

  press(event) {
    this.travel = 0;
    this.pointers.set(event.pointerId, event);
  }

  drag(event) {
    const before = this.pointers.get(event.pointerId);
    if (!before) return;
    this.pointers.set(event.pointerId, event);
    const [dx, dy] = [event.clientX - before.clientX, event.clientY - before.clientY];
    this.travel += Math.hypot(dx, dy);
    const other = [...this.pointers.values()].find((pointer) => pointer !== event);
    if (other) {
      const gap = (pointer) =>
        Math.hypot(pointer.clientX - other.clientX, pointer.clientY - other.clientY) || 1;
      this.zoom(gap(event) / gap(before), other.clientX - this.bounds.left, other.clientY - this.bounds.top);
    } else if (this.dragged) {
      this.set(this.x + dx, this.y + dy, this.scale);
    }
  }
}
