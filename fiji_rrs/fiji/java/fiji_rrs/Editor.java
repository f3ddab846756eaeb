package fiji_rrs;

import ij.IJ;
import ij.ImageListener;
import ij.ImagePlus;
import ij.gui.ImageCanvas;
import ij.gui.Overlay;
import ij.gui.Roi;
import ij.gui.Toolbar;
import ij.plugin.tool.PlugInTool;
import java.awt.Component;
import java.awt.Dialog;
import java.awt.EventQueue;
import java.awt.KeyEventDispatcher;
import java.awt.KeyboardFocusManager;
import java.awt.Point;
import java.awt.Rectangle;
import java.awt.TextComponent;
import java.awt.Window;
import java.awt.event.KeyEvent;
import java.awt.event.MouseEvent;
import java.awt.event.MouseWheelEvent;
import java.awt.event.MouseWheelListener;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.BlockingDeque;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.LinkedBlockingDeque;
import java.util.concurrent.TimeUnit;
import javax.swing.SwingUtilities;
import javax.swing.text.JTextComponent;

/** Hands the mouse and the keys on an image to Python, and shows what it answers. fiji/editor/ is the other side. */
final class Editor implements ImageListener, KeyEventDispatcher, MouseWheelListener {
    private static final String TOOL = "RRS Edit Traces Tool";
    private static final double ZOOM_STEP = 1.3;
    private static final double CLOSEST = 16; // magnification
    private static volatile Editor open;

    private final BlockingDeque<Object[]> events = new LinkedBlockingDeque<>();
    private final CountDownLatch ended = new CountDownLatch(1);
    private final Sketch sketch = new Sketch();
    private final List<Roi> hidden = new ArrayList<>();
    private final ImagePlus image;
    private final List<String> keys;
    private final int earlierTool = Toolbar.getToolId();
    private ImageCanvas canvas;
    private Panel panel;
    private volatile Point pointer;
    private int shownPlane;
    private boolean tookKey;
    private boolean markedUnsaved;

    Editor(ImagePlus image, Wire wire) {
        if (image.getWindow() == null) {
            throw new IllegalStateException("the image has no window to edit in; leave batch mode first");
        }
        this.image = image;
        keys = Arrays.asList(wire.text().split("\n"));
        shownPlane = plane();
        image.deleteRoi();
        hideTraces();
        Desk.onEventThread(() -> {
            panel = new Panel(image.getWindow(), wire, name -> post("button", name, false));
            makeRoom();
            panel.window.setVisible(true);
            if (!Toolbar.getInstance().setTool(TOOL)) {
                Toolbar.addPlugInTool(new Tool());
            }
            attach();
        });
        ImagePlus.addImageListener(this);
        open = this;
    }

    /** Another command on the same image must see the edited traces, and two editors would share one tool. */
    static void endAny(ImagePlus image, boolean onAnyImage) {
        Editor editor = open;
        if (editor != null && (onAnyImage || editor.image == image)) {
            editor.post("button", "close", false);
            try {
                editor.ended.await();
            } catch (InterruptedException interrupted) {
                Thread.currentThread().interrupt();
            }
        }
    }

    void makeRoom() {
        Desk.onEventThread(() -> Desk.enlargeBeside(image, panel.window));
    }

    private void attach() {
        canvas = image.getCanvas();
        canvas.addMouseWheelListener(this);
        KeyboardFocusManager.getCurrentKeyboardFocusManager().addKeyEventDispatcher(this);
        image.getWindow().toFront();
        canvas.requestFocus();
    }

    /** The sketch stands in for the traces' ROIs. */
    void hideTraces() {
        Overlay overlay = Traces.without(image.getOverlay(), roi -> roi == sketch || (Traces.isTrace(roi) && hidden.add(roi)));
        overlay.add(sketch);
        image.setOverlay(overlay);
        image.setHideOverlay(false);
    }

    void showTraces() {
        Overlay overlay = Traces.without(image.getOverlay(), roi -> roi instanceof Sketch);
        hidden.forEach(overlay::add);
        hidden.clear();
        image.setOverlay(overlay);
    }

    /** So that ImageJ asks before it closes an image whose edits are nowhere else. Changed pixels keep their mark. */
    void setUnsaved(boolean isUnsaved) {
        if (isUnsaved && !image.changes) {
            image.changes = markedUnsaved = true;
        } else if (!isUnsaved && markedUnsaved) {
            image.changes = markedUnsaved = false;
        }
    }

    void draw(Wire wire) {
        sketch.put(wire);
        canvas.repaint();
    }

    void say(Wire wire) {
        EventQueue.invokeLater(() -> panel.update(wire));
    }

    /** Fill the view with a box of the image, but no closer than a magnification. */
    void look(double[] box, double closest) {
        Desk.onEventThread(() -> {
            double zoom = Math.min(canvas.getWidth() / (box[2] - box[0]), canvas.getHeight() / (box[3] - box[1]));
            Point middle = new Point(canvas.getWidth() / 2, canvas.getHeight() / 2);
            view((box[0] + box[2]) / 2, (box[1] + box[3]) / 2, middle, Math.min(zoom, closest));
        });
    }

    /** The window keeps its size, so that it never grows over the panel. */
    private void view(double x, double y, Point on, double magnification) {
        double zoom = Math.min(magnification, CLOSEST);
        int width = (int) Math.min(Math.round(canvas.getWidth() / zoom), image.getWidth());
        int height = (int) Math.min(Math.round(canvas.getHeight() / zoom), image.getHeight());
        int left = (int) Math.max(0, Math.min(Math.round(x - on.x / zoom), image.getWidth() - width));
        int top = (int) Math.max(0, Math.min(Math.round(y - on.y / zoom), image.getHeight() - height));
        canvas.setSourceRect(new Rectangle(left, top, width, height));
        canvas.repaint();
        post("move", "", false);
    }

    /** The next event, of which a run of moves is one. After so many milliseconds with none, it is "idle". */
    Object[] await(int patience) throws InterruptedException {
        IJ.showProgress(1.0);
        Object[] event = events.poll(patience, TimeUnit.MILLISECONDS);
        while (event != null && event[0].equals("move") && !events.isEmpty()) {
            event = events.take();
        }
        IJ.resetEscape();
        return event != null ? event : event("idle", "", false);
    }

    private void post(String kind, String name, boolean shift) {
        events.add(event(kind, name, shift));
    }

    private Object[] event(String kind, String name, boolean shift) {
        Point at = pointer;
        double zoom = canvas == null ? 1 : canvas.getMagnification();
        double x = at == null ? Double.NaN : canvas.getSrcRect().x + (at.x + 0.5) / zoom - 0.5;
        double y = at == null ? Double.NaN : canvas.getSrcRect().y + (at.y + 0.5) / zoom - 0.5;
        return new Object[] {kind, name, shift, x, y, zoom, slice(-1)};
    }

    /** The slice on show, from 0, after going to one that is not negative. Empty if the image has only one. */
    String slice(int wanted) {
        if (wanted >= 0) {
            Desk.onEventThread(() -> image.setZ(wanted + 1));
        }
        return image.getNSlices() > 1 ? String.valueOf(image.getZ() - 1) : "";
    }

    void close() {
        ImagePlus.removeImageListener(this);
        showTraces();
        Desk.onEventThread(() -> {
            panel.window.dispose();
            canvas.removeMouseWheelListener(this);
            KeyboardFocusManager.getCurrentKeyboardFocusManager().removeKeyEventDispatcher(this);
            if (Toolbar.getPlugInTool() instanceof Tool) {
                Toolbar.getInstance().setTool(earlierTool == Toolbar.getToolId() ? Toolbar.RECTANGLE : earlierTool);
            }
        });
        open = null;
    }

    /** Once the command has also shown its results. */
    void end() {
        ended.countDown();
    }

    private int plane() {
        return image.getZ() + image.getNSlices() * image.getT();
    }

    @Override
    public void imageOpened(ImagePlus other) {}

    @Override
    public void imageClosed(ImagePlus other) {
        if (other == image) {
            post("button", "close", false);
        }
    }

    @Override
    public void imageUpdated(ImagePlus other) {
        if (other == image && shownPlane != (shownPlane = plane())) {
            post("plane", "", false);
        }
    }

    @Override
    public void mouseWheelMoved(MouseWheelEvent event) {
        if (event.isShiftDown() && image.getNSlices() > 1) {
            image.setZ(Math.max(1, Math.min(image.getZ() + event.getWheelRotation(), image.getNSlices())));
            return;
        }
        double zoom = canvas.getMagnification() * Math.pow(ZOOM_STEP, -event.getPreciseWheelRotation());
        view(canvas.offScreenXD(event.getX()), canvas.offScreenYD(event.getY()), event.getPoint(), zoom);
    }

    /**
     * ImageJ's own keys draw, cut and close, so the editor takes its keys from any window while the pointer is on the
     * image, unless text is being typed.
     */
    @Override
    public boolean dispatchKeyEvent(KeyEvent event) {
        if (event.getID() != KeyEvent.KEY_PRESSED) {
            return event.getID() == KeyEvent.KEY_TYPED && tookKey;
        }
        Component focus = event.getComponent();
        Window window = focus instanceof Window ? (Window) focus : SwingUtilities.getWindowAncestor(focus);
        boolean isTyping = window instanceof Dialog || focus instanceof TextComponent || focus instanceof JTextComponent;
        boolean isMeant = window == image.getWindow() || (pointer != null && !isTyping);
        String name = (event.isControlDown() || event.isMetaDown() ? "ctrl " : "") + nameOf(event);
        tookKey = isMeant && keys.contains(name) && Toolbar.getPlugInTool() instanceof Tool;
        if (tookKey) {
            if (event.getKeyCode() == KeyEvent.VK_ESCAPE) {
                IJ.setKeyDown(KeyEvent.VK_ESCAPE); // which also stops a tracing
            }
            post("key", name, event.isShiftDown());
            event.consume();
        }
        return tookKey;
    }

    /** By its code, since Java's own names are translated. */
    private static String nameOf(KeyEvent event) {
        int code = event.getKeyCode();
        switch (code) {
            case KeyEvent.VK_ESCAPE:
                return "escape";
            case KeyEvent.VK_ENTER:
                return "enter";
            case KeyEvent.VK_DELETE:
            case KeyEvent.VK_BACK_SPACE:
                return "delete";
            case KeyEvent.VK_PAGE_UP:
                return "page up";
            case KeyEvent.VK_PAGE_DOWN:
                return "page down";
            default:
                boolean isPlain = (code >= 'A' && code <= 'Z') || (code >= '0' && code <= '9');
                return String.valueOf(isPlain ? (char) code : event.getKeyChar()).toLowerCase(Locale.ROOT);
        }
    }

    /** It stays in the toolbar, where a click with it on an image opens the editor again. */
    private static final class Tool extends PlugInTool {
        @Override
        public String getToolName() {
            return TOOL;
        }

        @Override
        public String getToolIcon() {
            return "C07bV0866L5b9aL9ac5Lc5f3L9aedL3832L3260";
        }

        private static void pass(String kind, ImagePlus image, MouseEvent event) {
            Editor editor = open;
            if (editor != null && editor.image == image && !IJ.spaceBarDown()) {
                editor.pointer = kind.equals("leave") ? null : event.getPoint();
                editor.post(kind.equals("leave") ? "move" : kind, "", event.isShiftDown());
                if (!kind.equals("move")) {
                    event.consume(); // after a move, ImageJ still shows the place and the value
                }
            }
        }

        @Override
        public void mousePressed(ImagePlus image, MouseEvent event) {
            pass("press", image, event);
        }

        @Override
        public void mouseDragged(ImagePlus image, MouseEvent event) {
            pass("drag", image, event);
        }

        @Override
        public void mouseReleased(ImagePlus image, MouseEvent event) {
            pass("release", image, event);
        }

        @Override
        public void mouseMoved(ImagePlus image, MouseEvent event) {
            pass("move", image, event);
        }

        @Override
        public void mouseExited(ImagePlus image, MouseEvent event) {
            pass("leave", image, event);
        }

        @Override
        public void mouseClicked(ImagePlus image, MouseEvent event) {
            if (open == null && event.getClickCount() == 1 && !Command.isBusy()) {
                IJ.doCommand("RRS Edit Traces");
            }
        }
    }
}
