<additional>
    <inductionLoop id="far_0" lane="upstream_0" pos="-800" period="60" file="detectors.xml"/>
    <inductionLoop id="far_1" lane="upstream_1" pos="-800" period="60" file="detectors.xml"/>
    <inductionLoop id="far_2" lane="upstream_2" pos="-800" period="60" file="detectors.xml"/>
    <inductionLoop id="near_0" lane="upstream_0" pos="-200" period="60" file="detectors.xml"/>
    <inductionLoop id="near_1" lane="upstream_1" pos="-200" period="60" file="detectors.xml"/>
    <inductionLoop id="near_2" lane="upstream_2" pos="-200" period="60" file="detectors.xml"/>
    <inductionLoop id="outflow_0" lane="downstream_0" pos="100" period="60" file="detectors.xml"/>
    <inductionLoop id="outflow_1" lane="downstream_1" pos="100" period="60" file="detectors.xml"/>
</additional>
