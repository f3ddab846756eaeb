package fiji_rrs;

import ij.ImagePlus;
import ij.gui.Overlay;
import ij.gui.Roi;
import ij.gui.ShapeRoi;
import ij.io.RoiDecoder;
import ij.macro.Interpreter;
import ij.plugin.frame.RoiManager;
import ij.process.FloatPolygon;
import java.awt.GraphicsEnvironment;
import java.lang.reflect.Field;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/**
 * ROIs in the overlay and the ROI Manager.
 *
 * <p>Each trace carries its image, its plane and a fingerprint of its name and shape. A later run replaces only
 * traces that still match their fingerprint, so nothing that the user made, renamed or moved is lost. Once such an
 * ROI has been measured, a trace stands for it, and it is not read again until it changes.
 */
final class Traces {
    private static final String IMAGE = "rrs-image";
    private static final String PLANE = "rrs-plane";
    private static final String FINGERPRINT = "rrs-fingerprint";
    private static final String MEASURED = "rrs-measured";
    private static final String MARK = "rrs"; // files/writing/rois.py puts it there
    private static final String RINGS = "sholl-";
    private static final Pattern OURS = Pattern.compile(
            "(soma-\\d+|neurite-\\d+-\\d+|roots|tips|branch-points)(-z[\\d.]+)?");
    private static final Pattern OWNED = Pattern.compile("(?:soma|neurite)-([1-9]\\d*)");
    private static final int MOST_GROUPS = 255;
    private static final int AT_ONCE = 500; // ROIs added before the window gets a turn

    private final ImagePlus image;
    private final List<Roi> fresh = new ArrayList<>();
    private final Set<String> planes = new HashSet<>();
    private final Set<Roi> previewed = Collections.newSetFromMap(new IdentityHashMap<>());
    private final List<Roi> hidden = new ArrayList<>();
    private final Set<Roi> taken = Collections.newSetFromMap(new IdentityHashMap<>());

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
                Roi roi = TraceRoi.of(RoiDecoder.openFromByteArray(rois.bytes()));
                if (roi.getPosition() > 0) {
                    place(roi, roi.getPosition(), image.getT());
                }
                previewed.add(roi);
                overlay.add(roi);
            }
        }
        image.setOverlay(overlay);
    }

    /** Slice 0 stands for all slices, unless an ROI names its own. Nothing shows before {@link #finish}. */
    void show(int slice, int frame, Wire rois) throws ReflectiveOperationException {
        planes.add(slice + "/" + frame);
        while (rois.hasMore()) {
            Roi roi = TraceRoi.of(RoiDecoder.openFromByteArray(rois.bytes()));
            place(roi, roi.getPosition() > 0 ? roi.getPosition() : slice, frame);
            roi.setProperty(IMAGE, String.valueOf(image.getID()));
            roi.setProperty(PLANE, slice + "/" + frame);
            roi.setProperty(FINGERPRINT, fingerprint(roi));
            group(roi);
            fresh.add(roi);
        }
    }

    private void place(Roi roi, int slice, int frame) {
        if (image.isHyperStack() || image.getNChannels() > 1) {
            roi.setPosition(0, image.getNSlices() > 1 ? slice : 0, image.getNFrames() > 1 ? frame : 0);
        } else if (image.getStackSize() > 1) {
            roi.setPosition(image.getNFrames() > 1 ? frame : slice);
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

    /**
     * Returns the ROI Manager if this opened it.
     *
     * @param wereRead whether the new traces were made from the ROIs that {@link #read} gave
     */
    RoiManager finish(boolean wereRead) {
        Predicate<Roi> outdated = roi -> (isUntouched(roi) && planes.contains(roi.getProperty(PLANE)))
                || (wereRead && taken.contains(roi) && isNamedAsOurs(roi));
        RoiManager earlier = manager();
        Roi[] old = earlier == null ? new Roi[0] : earlier.getRoisAsArray();
        Overlay overlay = without(image.getOverlay(), outdated);
        for (Roi[] rois : new Roi[][] {old, overlay.toArray()}) {
            Arrays.stream(rois).forEach(roi -> noteMeasured(roi, wereRead));
        }
        fresh.forEach(overlay::add);
        image.setOverlay(overlay);
        fresh.removeIf(Traces::isRing);
        if (GraphicsEnvironment.isHeadless() || (fresh.isEmpty() && earlier == null)) {
            return null;
        }
        RoiManager manager = earlier != null ? earlier : RoiManager.getRoiManager();
        Predicate<Roi> replaced = outdated.or(roi -> isUntouched(roi) && isOfAnotherImage(roi));
        List<Roi> waiting = new ArrayList<>();
        if (Arrays.stream(old).anyMatch(replaced)) {
            Arrays.stream(old).filter(replaced.negate()).forEach(waiting::add);
            Desk.onEventThread(manager::reset); // deleting one by one takes time in the square of their number
        }
        int kept = waiting.size();
        waiting.addAll(fresh);
        for (int start = 0; start < waiting.size(); start += AT_ONCE) {
            int first = start;
            Desk.onEventThread(() -> {
                for (int i = first; i < Math.min(first + AT_ONCE, waiting.size()); i++) {
                    manager.add(i < kept ? null : image, waiting.get(i), -1);
                }
            });
        }
        fresh.clear();
        return earlier == null && manager.isVisible() ? manager : null;
    }

    /** A new tracing takes the place of the traces that stood for the user's ROIs, which then count again. */
    private void noteMeasured(Roi roi, boolean wereRead) {
        String[] note = String.valueOf(roi.getProperty(MEASURED)).split(" ");
        if (wereRead && taken.contains(roi)) {
            roi.setProperty(MEASURED, image.getID() + " " + fingerprint(roi) + " " + String.join(",", planes));
        } else if (!wereRead && isMeasured(roi) && !Collections.disjoint(planes, Arrays.asList(note[2].split(",")))) {
            roi.setProperty(MEASURED, null);
        }
    }

    private boolean isMeasured(Roi roi) {
        String note = roi.getProperty(MEASURED);
        return note != null && note.startsWith(image.getID() + " " + fingerprint(roi) + " ");
    }

    /** The name with any mark, the kind and the points of each line and area on a plane. */
    Object[] read(String source, int slice, int frame) {
        Predicate<Roi> here = roi -> isOnPlane(roi, slice, frame) && !isRing(roi) && !roi.isDrawingTool();
        List<Roi> managed = those(manager() == null ? new Roi[0] : manager().getRoisAsArray(), here);
        List<Roi> overlaid = those(image.getOverlay() == null ? new Roi[0] : image.getOverlay().toArray(), here);
        List<Roi> rois = source.equals("manager") ? managed : source.equals("overlay") ? overlaid : both(managed, overlaid);
        boolean hasTraces = rois.stream().anyMatch(Traces::isUntouched);
        List<Object> parts = new ArrayList<>();
        for (Roi whole : rois) {
            taken.add(whole);
            if (!(whole.isLine() || whole.isArea()) || (hasTraces && isMeasured(whole))) {
                continue;
            }
            String mark = whole.getProperty(MARK);
            String name = (whole.getName() == null ? "" : whole.getName()) + (mark == null ? "" : "\t" + mark);
            for (Roi roi : whole instanceof ShapeRoi ? ((ShapeRoi) whole).getRois() : new Roi[] {whole}) {
                FloatPolygon points = Pixels.points(roi);
                parts.addAll(Arrays.asList(name, roi.isArea(), points.npoints, points.xpoints, points.ypoints));
            }
        }
        return parts.toArray();
    }

    /** A trace lies in the manager and on the image. What the user did to it in either place holds for both. */
    private List<Roi> both(List<Roi> managed, List<Roi> overlaid) {
        Map<String, Roi> onImage = new HashMap<>();
        overlaid.stream().filter(Traces::isTrace).forEach(roi -> onImage.put(roi.getProperty(FINGERPRINT), roi));
        boolean hasOthers = managed.stream().anyMatch(this::isOfAnotherImage);
        List<Roi> own = new ArrayList<>(managed);
        own.removeIf(roi -> isOfAnotherImage(roi) || (!onImage.isEmpty() && wasDrawnOnAnotherImage(roi)));
        if (own.isEmpty() || (hasOthers && own.stream().noneMatch(Traces::isNamedAsOurs))) {
            own.addAll(0, overlaid); // the manager has moved on to another image
            return own;
        }
        List<Roi> rois = new ArrayList<>();
        for (Roi roi : own) {
            Roi twin = isTrace(roi) ? onImage.get(roi.getProperty(FINGERPRINT)) : null;
            if (twin != null) {
                rois.add(isUntouched(twin) ? roi : twin);
            } else if (onImage.isEmpty() || !isUntouched(roi)) {
                rois.add(roi);
            }
        }
        return rois;
    }

    private static List<Roi> those(Roi[] rois, Predicate<Roi> wanted) {
        return Arrays.stream(rois).filter(wanted).collect(Collectors.toList());
    }

    private static boolean isNamedAsOurs(Roi roi) {
        return roi.getName() != null && OURS.matcher(roi.getName()).matches();
    }

    private static boolean isRing(Roi roi) {
        return isTrace(roi) && String.valueOf(roi.getName()).startsWith(RINGS);
    }

    private boolean wasDrawnOnAnotherImage(Roi roi) {
        return !isTrace(roi) && roi.getImageID() != 0 && roi.getImageID() != image.getID();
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

    static Overlay without(Overlay overlay, Predicate<Roi> unwanted) {
        if (overlay == null) {
            return new Overlay();
        }
        Overlay rest = overlay.create();
        Arrays.stream(overlay.toArray()).filter(unwanted.negate()).forEach(rest::add);
        return rest;
    }
}
