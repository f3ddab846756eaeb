package fiji_rrs;

import ij.ImagePlus;
import ij.gui.Overlay;
import ij.gui.Roi;
import ij.gui.ShapeRoi;
import ij.io.RoiDecoder;
import ij.macro.Interpreter;
import ij.plugin.frame.RoiManager;
import ij.process.FloatPolygon;
import java.awt.EventQueue;
import java.awt.GraphicsEnvironment;
import java.lang.reflect.Field;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashSet;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Predicate;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * ROIs in the overlay and the ROI Manager.
 *
 * <p>Each trace carries its image, its plane and a fingerprint of its name and shape. A later run replaces only
 * traces that still match their fingerprint, so nothing that the user made, renamed or moved is lost.
 */
final class Traces {
    private static final String IMAGE = "rrs-image";
    private static final String PLANE = "rrs-plane";
    private static final String FINGERPRINT = "rrs-fingerprint";
    private static final Pattern OWNED = Pattern.compile("(?:soma|neurite)-([1-9]\\d*)");
    private static final int MOST_GROUPS = 255;
    private static final int AT_ONCE = 500; // ROIs added before the window gets a turn

    private final ImagePlus image;
    private final List<Roi> fresh = new ArrayList<>();
    private final Set<String> planes = new HashSet<>();
    private final Set<Roi> previewed = Collections.newSetFromMap(new IdentityHashMap<>());
    private final List<Roi> hidden = new ArrayList<>();
    private boolean managed;

    Traces(ImagePlus image) {
        this.image = image;
    }

    static boolean isTrace(Roi roi) {
        return roi.getProperty(FINGERPRINT) != null;
    }

    /** Earlier traces are hidden behind a preview, and come back when it is called with no ROIs. */
    void preview(Wire rois) {
        if (previewed.isEmpty() && hidden.isEmpty() && !rois.hasMore()) {
            return;
        }
        Overlay overlay = without(image.getOverlay(), previewed::contains);
        hidden.forEach(overlay::add);
        hidden.clear();
        previewed.clear();
        if (rois.hasMore()) {
            Arrays.stream(overlay.toArray()).filter(Traces::isTrace).forEach(hidden::add);
            overlay = without(overlay, Traces::isTrace);
            for (int count = rois.integer(); count > 0; count--) {
                Roi roi = RoiDecoder.openFromByteArray(rois.bytes());
                previewed.add(roi);
                overlay.add(roi);
            }
        }
        image.setOverlay(overlay);
    }

    /** Slice 0 stands for all slices. Nothing shows before {@link #finish}. */
    void show(boolean inManager, int slice, int frame, Wire rois) throws ReflectiveOperationException {
        managed = inManager;
        planes.add(slice + "/" + frame);
        while (rois.hasMore()) {
            Roi roi = RoiDecoder.openFromByteArray(rois.bytes());
            if (image.isHyperStack() || image.getNChannels() > 1) {
                roi.setPosition(0, image.getNSlices() > 1 ? slice : 0, image.getNFrames() > 1 ? frame : 0);
            } else if (image.getStackSize() > 1) {
                roi.setPosition(image.getNFrames() > 1 ? frame : slice);
            }
            roi.setProperty(IMAGE, String.valueOf(image.getID()));
            roi.setProperty(PLANE, slice + "/" + frame);
            roi.setProperty(FINGERPRINT, fingerprint(roi));
            group(roi);
            fresh.add(roi);
        }
    }

    /** Roi.setGroup would recolour it, and without Fiji's colour tables would log a line for each ROI. */
    private static void group(Roi roi) throws ReflectiveOperationException {
        Matcher name = OWNED.matcher(roi.getName());
        if (name.lookingAt()) {
            Field group = Roi.class.getDeclaredField("group");
            group.setAccessible(true);
            group.setInt(roi, (Integer.parseInt(name.group(1)) - 1) % MOST_GROUPS + 1);
        }
    }

    void finish() {
        Predicate<Roi> outdated = roi -> isUntouched(roi) && planes.contains(roi.getProperty(PLANE));
        Overlay overlay = without(image.getOverlay(), outdated);
        fresh.forEach(overlay::add);
        image.setOverlay(overlay);
        if (!managed || GraphicsEnvironment.isHeadless() || (fresh.isEmpty() && manager() == null)) {
            return;
        }
        RoiManager manager = manager() != null ? manager() : RoiManager.getRoiManager();
        Predicate<Roi> replaced = outdated.or(roi -> isUntouched(roi) && isOfAnotherImage(roi));
        List<Roi> waiting = new ArrayList<>();
        Roi[] old = manager.getRoisAsArray();
        if (Arrays.stream(old).anyMatch(replaced)) {
            Arrays.stream(old).filter(replaced.negate()).forEach(waiting::add);
            onEventThread(manager::reset); // deleting one by one takes time in the square of their number
        }
        waiting.addAll(fresh);
        for (int start = 0; start < waiting.size(); start += AT_ONCE) {
            List<Roi> some = waiting.subList(start, Math.min(start + AT_ONCE, waiting.size()));
            onEventThread(() -> some.forEach(roi -> manager.add(image, roi, -1)));
        }
    }

    /** An interrupt must not cut this short, or ROIs of the user's could be left out of the manager. */
    private static void onEventThread(Runnable task) {
        if (EventQueue.isDispatchThread()) {
            task.run();
        } else {
            CompletableFuture.runAsync(task, EventQueue::invokeLater).join();
        }
    }

    /** The name, kind and points of each line and area on a plane. */
    Object[] read(String source, int slice, int frame) {
        Predicate<Roi> here = roi -> isOnPlane(roi, slice, frame);
        Roi[] rois = source.equals("overlay") || manager() == null ? new Roi[0] : manager().getRoisAsArray();
        if (source.equals("auto")) {
            rois = Arrays.stream(rois).filter(roi -> !isOfAnotherImage(roi)).toArray(Roi[]::new);
        }
        if (!source.equals("manager") && Arrays.stream(rois).noneMatch(here) && image.getOverlay() != null) {
            rois = image.getOverlay().toArray();
        }
        List<Object> parts = new ArrayList<>();
        for (Roi whole : rois) {
            if (!here.test(whole) || whole.isDrawingTool() || !(whole.isLine() || whole.isArea())) {
                continue;
            }
            for (Roi roi : whole instanceof ShapeRoi ? ((ShapeRoi) whole).getRois() : new Roi[] {whole}) {
                FloatPolygon points = Pixels.points(roi);
                parts.addAll(Arrays.asList(whole.getName(), roi.isArea(), points.npoints, points.xpoints, points.ypoints));
            }
        }
        return parts.toArray();
    }

    /** In batch mode, macros use a hidden manager of the interpreter's. */
    private static RoiManager manager() {
        if (GraphicsEnvironment.isHeadless()) {
            return null;
        }
        RoiManager shown = RoiManager.getInstance();
        return shown != null ? shown : Interpreter.getBatchModeRoiManager();
    }

    private boolean isOnPlane(Roi roi, int slice, int frame) {
        if (roi.hasHyperStackPosition()) {
            return (roi.getZPosition() == 0 || slice == 0 || roi.getZPosition() == slice)
                    && (roi.getTPosition() == 0 || roi.getTPosition() == frame);
        }
        if (roi.getPosition() <= 0 || roi.getPosition() > image.getStackSize()) {
            return true;
        }
        int[] place = image.convertIndexToPosition(roi.getPosition());
        return (slice == 0 || place[1] == slice) && place[2] == frame;
    }

    private boolean isOfAnotherImage(Roi roi) {
        return isTrace(roi) && !String.valueOf(image.getID()).equals(roi.getProperty(IMAGE));
    }

    private static boolean isUntouched(Roi roi) {
        return isTrace(roi) && fingerprint(roi).equals(roi.getProperty(FINGERPRINT));
    }

    private static String fingerprint(Roi roi) {
        FloatPolygon points = roi.getFloatPolygon();
        int hash = String.valueOf(roi.getName()).hashCode();
        for (int i = 0; i < points.npoints; i++) {
            hash = 31 * (31 * hash + Math.round(8 * points.xpoints[i])) + Math.round(8 * points.ypoints[i]);
        }
        return Integer.toString(hash);
    }

    private static Overlay without(Overlay overlay, Predicate<Roi> unwanted) {
        if (overlay == null) {
            return new Overlay();
        }
        Overlay rest = overlay.create();
        Arrays.stream(overlay.toArray()).filter(unwanted.negate()).forEach(rest::add);
        return rest;
    }
}
