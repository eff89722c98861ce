<?xml version="1.0"?>
<!-- A hoist's brake, in the Open-PSA Model Exchange Format. The figures are invented, and hourly. -->
<opsa-mef>
  <define-fault-tree name="hoist">
    <define-gate name="load-drops">
      <label>Neither brake holds the load</label>
      <and>
        <gate name="service-brake"/>
        <gate name="emergency-brake"/>
      </and>
    </define-gate>
    <define-gate name="service-brake">
      <or>
        <basic-event name="worn-pads"/>
        <basic-event name="drive"/>
        <gate name="overspeed-unseen"/>
      </or>
    </define-gate>
    <define-gate name="emergency-brake">
      <or>
        <basic-event name="stuck-spring"/>
        <gate name="overspeed-unseen"/>
      </or>
    </define-gate>
    <define-gate name="overspeed-unseen">
      <atleast min="2">
        <basic-event name="encoder-1"/>
        <basic-event name="encoder-2"/>
        <basic-event name="encoder-3"/>
      </atleast>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-parameter name="encoder-rate" unit="hours-1"><float value="1e-6"/></define-parameter>
    <define-basic-event name="stuck-spring"><float value="0.002"/></define-basic-event>
    <define-basic-event name="worn-pads">
      <Weibull><float value="20000"/><float value="3"/><float value="0"/><system-mission-time/></Weibull>
    </define-basic-event>
    <define-basic-event name="drive">
      <exponential><float value="8e-6"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="encoder-1">
      <exponential><parameter name="encoder-rate"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="encoder-2">
      <exponential><parameter name="encoder-rate"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="encoder-3">
      <exponential><parameter name="encoder-rate"/><system-mission-time/></exponential>
    </define-basic-event>
  </model-data>
</opsa-mef>
