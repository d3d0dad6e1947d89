<nodes>
    <node id="start" x="0" y="0"/>
    <node id="entry_end" x="200" y="0"/>
    <node id="drop" x="2200" y="0"/>
    <node id="end" x="2500" y="0"/>
</nodes>
