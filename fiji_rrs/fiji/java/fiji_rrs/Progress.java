package fiji_rrs;

import java.io.IOException;
import java.io.InterruptedIOException;

/** How a set-up shows itself, and learns that it is to stop. */
interface Progress extends AutoCloseable {
    void step(String title);

    /** The share is of the present step, from 0 to 1, or negative if it is not known. */
    void detail(String text, double share);

    boolean isCancelled();

    @Override
    void close();

    /** Wait a little, and throw if the user has cancelled. */
    default void pause(int milliseconds) throws IOException {
        try {
            Thread.sleep(milliseconds);
        } catch (InterruptedException interrupted) {
            throw cancelled();
        }
        if (isCancelled()) {
            throw cancelled();
        }
    }

    /** {@link Command} knows it by its message. */
    static InterruptedIOException cancelled() {
        return new InterruptedIOException("cancelled");
    }

    /** For a Fiji with no display, where Ctrl-C cancels. A macro's own output stays clean. */
    final class Printed implements Progress {
        private String shown = "";

        @Override
        public void step(String title) {
            if (!title.equals(shown)) {
                System.err.println("RRS: " + (shown = title));
            }
        }

        @Override
        public void detail(String text, double share) {
            System.err.println("RRS:   " + text);
        }

        @Override
        public boolean isCancelled() {
            return false;
        }

        @Override
        public void close() {}
    }
}
