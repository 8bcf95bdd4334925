/** The resolution in metrics-server's own manifests. */
const WINDOW_SECONDS = 15;

/** What each pod used on average between two times. */
export interface UsageWindow<Key> {
  from: number;
  to: number;
  usage: Map<Key, number>;
}

/**
 * Usage as metrics.k8s.io gives it: the mean between two scrapes, and one window late. That delay stands for the age of
 * the kubelet's figure, which it renews every 10 to 15 s, and for the time since metrics-server last scraped it.
 */
export class UsageWindows<Key> {
  /** Undefined until the first window has come through. */
  published: UsageWindow<Key> | undefined;
  /** When the window that is being filled began. */
  openedAt = 0;
  #used = new Map<Key, number>();
  #closed: UsageWindow<Key> | undefined;

  add(pod: Key, seconds: number): void {
    this.#used.set(pod, (this.#used.get(pod) ?? 0) + seconds);
  }

  /** Call it once all that was used until `time` has been added. */
  advanceTo(time: number): void {
    const seconds = time - this.openedAt;
    if (seconds < WINDOW_SECONDS) return;
    const usage = new Map([...this.#used].map(([pod, used]) => [pod, used / seconds]));
    this.published = this.#closed;
    this.#closed = { from: this.openedAt, to: time, usage };
    this.openedAt = time;
    this.#used = new Map();
  }
}
